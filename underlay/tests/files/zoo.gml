Creator "overlaysim's tests"
graph [
  # Along the equator, across the date line.
  label "A [small] network"
  node [ id 0 label "West &amp; Co" Longitude 170 Latitude 0 ]
  node [ id 1 label "None" hyperedge 1 graphics [ x 5 y 5 ] ]
  node [ id 2 label "East" Longitude -170 Latitude 0 ]
  node [ id 3 label "East" Longitude 0 Latitude 0 ]
  edge [ source 0 target 1 LinkSpeed "155" LinkSpeedUnits "M" ]
  edge [ source 1 target 2 LinkSpeed "<10" ]
  edge [ source 2 target 1 ]
  edge [ source 2 target 2 ]
]
