package benders

import "github.com/flowtree/flowtree/dataset"

// A cut of a row's flow graph is given by its source set S, the nodes that stay
// with the source. S holds the root, and the parent of each of its other nodes.
// For row i and class k the cut's capacity is
//
//	Σ_{n∈S} ( w_nk + Σ_{f sends i to a child of n outside S} b_nf )
//
// and the master's row (8.2) says that g_i is at most that.

// noSplit stands for the feature of a node that tests none.
const noSplit = -1

// route is Algorithm 1. At an integer point at most one arc out of a node has
// capacity, so the nodes that a row can reach form a path, and cutting all other
// arcs along it costs nothing but the label of its last node. route appends that
// path to source. tests[n] is the feature of node n, and ends before the leaves.
func route(source []int, x *dataset.Bits, tests []int, row int) []int {
	n := 1
	for ; n < len(tests) && tests[n] != noSplit; n = child(x, n, row, tests[n]) {
		source = append(source, n)
	}
	return append(source, n)
}

// child returns the node to which testing feature at node n sends row.
func child(x *dataset.Bits, n, row, feature int) int {
	if x.At(row, feature) {
		return 2*n + 1
	}
	return 2 * n
}

// cutSplits visits the b_nf of the cut with the given source set, which lists
// parents before their children and the nodes of a subtree together. Nodes from
// firstLeaf on have no children.
func cutSplits(x *dataset.Bits, firstLeaf, row int, source []int, visit func(node, feature int)) {
	for at, n := range source {
		if n >= firstLeaf {
			continue
		}
		var inside [2]bool
		for _, m := range source[at+1:] {
			if m <= n {
				break
			}
			if m/2 == n {
				inside[m%2] = true
			}
		}
		for f := range x.Features() {
			if !inside[child(x, n, row, f)%2] {
				visit(n, f)
			}
		}
	}
}

// capacities holds a fractional (b, w) in the form that minCut reads.
type capacities struct {
	x      *dataset.Bits
	splits [][]share   // the positive b_nf, by node; it ends before the leaves
	labels [][]float64 // w_nk, by node and class
}

type share struct {
	feature int
	value   float64
}

// minCut appends to source the source set of a minimum cut between node n and
// the sink, and returns its capacity. The graph is a tree, so
//
//	cut(n) = w_nk + Σ_{child m} min(capacity of the arc to m, cut(m)).
//
// A tie cuts the arc, which makes the set as small as it can be.
func (c *capacities) minCut(source []int, n, row, class int) ([]int, float64) {
	source = append(source, n)
	total := c.labels[n][class]
	if n >= len(c.splits) {
		return source, total
	}
	var arcs [2]float64
	for _, s := range c.splits[n] {
		arcs[child(c.x, n, row, s.feature)%2] += s.value
	}
	for side, arc := range arcs {
		if arc > 0 {
			if larger, below := c.minCut(source, 2*n+side, row, class); below < arc {
				source, arc = larger, below
			}
		}
		total += arc
	}
	return source, total
}
