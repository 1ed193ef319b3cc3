package lagrange

import "github.com/flowtree/flowtree/tree"

// This file lists the subtrees of a node whose gain is near the greatest. It runs when the bound
// leaves a duality gap, and value.go tells it which tests are worth descending into.

// visitor is shown a subtree, whose vector it must not keep. It returns false to
// end the enumeration.
type visitor func(gain int64, vector []int64, t tree.Tree) bool

// each shows visit the subtrees of v with a gain of at least minGain. It may leave
// out one for which it shows another with the same values in the constraints and
// an objective as great, or with w.frontSide one that is as good in the constraint. It reports
// whether it came to the end.
func (w *worker) each(v *node, minGain int64, visit visitor) bool {
	buffer := w.vectors.get()
	defer w.vectors.put(buffer)
	*buffer = resized(*buffer, 2*w.relax.model.dims)
	vector, partial := (*buffer)[:w.relax.model.dims], (*buffer)[w.relax.model.dims:]
	if !w.spend(w.space.nodeWork()) || !w.eachLeaf(v, minGain, vector, visit) {
		return false
	}
	switch v.depth {
	case 0:
		return true
	case 1:
		return w.eachStump(v, minGain, vector, visit)
	}
	w.tabulate(v)
	if v.free() && !w.spend(w.space.tableWork()) {
		return false
	}
	order := w.orders.get()
	defer w.orders.put(order)
	*order = w.relax.candidates(*order, v, minGain)
	for _, f := range *order {
		gains, ok := w.sides(v, f, minGain)
		if ok && !w.eachPair(v, f, gains, minGain+v.costs[f], func(zeros, ones *list) bool {
			return w.combine(v, f, zeros, ones, minGain, vector, partial, visit)
		}) {
			return false
		}
	}
	return !w.stopped()
}

func (w *worker) eachLeaf(v *node, minGain int64, vector []int64, visit visitor) bool {
	if w.relax.leaf(v) < minGain {
		return true
	}
	for class, gain := range v.totals[:w.relax.model.problem.Classes] {
		if gain >= minGain {
			clear(vector)
			w.relax.model.addLeaf(vector, v.pieces, class)
			if !visit(gain, vector, tree.Tree{Class: class}) {
				return false
			}
		}
	}
	return true
}

func (w *worker) eachStump(v *node, minGain int64, vector []int64, visit visitor) bool {
	classes := w.relax.model.problem.Classes
	vectors := w.newStumpVectors(v, w.vectors.get())
	defer w.vectors.put(vectors.table)
	for _, f := range v.allowed {
		zero, one := w.relax.leaves(v, f)
		if zero+one-v.costs[f] < minGain {
			continue
		}
		for left := range classes {
			leftGain := v.totals[left] - v.single[left*w.space.stride+f] - v.costs[f]
			if leftGain+one < minGain {
				continue
			}
			for right := range classes {
				gain := leftGain + v.single[right*w.space.stride+f]
				// Twin leaves predict what one leaf does.
				if gain < minGain || left == right && !w.relax.model.splitTerms && v.free() {
					continue
				}
				work := vectors.set(vector, f, left, right)
				stump := tree.Tree{Feature: w.space.features[f], Left: w.leafOf[left], Right: w.leafOf[right]}
				if !w.spend(work) || !visit(gain, vector, stump) {
					return false
				}
			}
		}
	}
	return true
}

// eachPair shows use lists of the two sides of f, such that every two subtrees
// whose gains add up to minGain meet in one call.
func (w *worker) eachPair(v *node, f int, gains [2]int64, minGain int64, use func(zeros, ones *list) bool) bool {
	return w.eachList(v, f, 0, minGain-gains[1], func(zeros *list) bool {
		return w.eachList(v, f, 1, minGain-zeros.entries[0].gain, func(ones *list) bool { return use(zeros, ones) })
	})
}

// eachList shows use the subtrees of one side of f with a gain of at least minGain,
// in sorted lists that are not empty. There is one list unless memory is short.
func (w *worker) eachList(v *node, f, side int, minGain int64, use func(*list) bool) bool {
	c, l := w.descend(v, f, side), w.lists.get()
	defer w.nodes.put(c)
	defer w.lists.put(l)
	l.reset(w.relax.model.dims, w.frontSide)
	flush := func() bool {
		l.sort()
		goOn := len(l.entries) == 0 || use(l)
		l.reset(w.relax.model.dims, w.frontSide)
		return goOn
	}
	// Twice as many lists can be open on each level further down.
	room := max(2, w.listRoom>>min(w.relax.depth-v.depth, 4))
	return w.each(c, minGain, func(gain int64, vector []int64, t tree.Tree) bool {
		if !w.relax.model.overshoots(vector) {
			l.add(gain, vector, t)
		}
		return len(l.entries) < room || flush()
	}) && flush()
}

// combine shows visit the subtrees that test f at v and go on with an entry of
// each list.
func (w *worker) combine(v *node, f int, zeros, ones *list, minGain int64, vector, partial []int64, visit visitor) bool {
	feature := w.space.features[f]
	split := w.relax.model.splitVector(v.number, feature)
	for _, left := range zeros.entries {
		gain := left.gain - v.costs[f]
		if gain+ones.entries[0].gain < minGain {
			break
		}
		add(partial, split, zeros.vector(left))
		var count int64
		for _, right := range ones.entries {
			if gain+right.gain < minGain {
				break
			}
			count++
			add(vector, partial, ones.vector(right))
			if !visit(gain+right.gain, vector, tree.Tree{Feature: feature, Left: left.tree, Right: right.tree}) {
				return false
			}
		}
		if !w.spend(count) {
			return false
		}
	}
	return true
}
