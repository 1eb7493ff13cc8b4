graph [
  directed 1
  node [ id 0 host_bandwidth_up "1 Mibit" host_bandwidth_down "1 Gbit" ]
  node [ id 1 host_bandwidth_up "1024 Kibit" host_bandwidth_down "1000 Mbit" ]
  edge [ source 0 target 0 latency "1 ms" ]
  edge [ source 0 target 1 latency "14396 us" packet_loss 0.25 ]
  edge [ source 1 target 0 latency "0.02" ]
]
