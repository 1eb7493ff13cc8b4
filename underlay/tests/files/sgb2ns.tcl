# A procedure that is never called, with its links in a list.
proc create-topology {nsns node linkBW} {
	upvar $node n
	upvar $nsns ns
	set verbose 1
	if {$verbose} { puts "Nodes ..." }
	for {set i 0} {$i < 3} {incr i} {
		set n($i) [$ns node]
	}
	foreach t {
		{0 1 70ms}
		{1 2 5ms}
	} {
		$ns duplex-link-of-interfaces $n([lindex $t 0]) $n([lindex $t 1]) $linkBW [lindex $t 2] DropTail
		if {[expr $i % 100] == 0} { puts "$i links" }
	}
	return 3}
