# Two transit domains of two routers, each with two stubs of three.
ts 1 5
2 1 1
2 20 3 1.0
2 20 2 .9 .8
3 10 6 0.9 0.5 0.3
