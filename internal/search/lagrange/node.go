package lagrange

import (
	"cmp"
	"slices"

	"github.com/flowtree/flowtree/internal/search/kernel/pairs"
)

// This file opens a node of the tree under construction: it sums the gains of its rows for each
// feature, and decides which tests to try there.

// node is a node of the tree under construction: its rows, and what each test
// would make of them in a relaxation. Nodes come from a worker's pool.
type node struct {
	pieces    []piece
	depth     int // levels of tests still allowed
	number    int
	key       pathKey
	given     *partialTree
	parent    *node // nil at the root
	feature   int   // that the parent tests
	forbidden []int // features that conflict with a test above

	// The channels weigh the rows by their gain for each class, then by 1, and at
	// depth 3 and above by their greatest gain.
	channels [][]pairs.Piece
	totals   []int64 // by channel
	single   []int64 // by channel and feature, of the rows that have it
	costs    []int64 // by feature
	allowed  []int   // the features that may be tested

	// Set by tabulate, by side and feature.
	stumps [2][]int64 // the greatest gain within one more level
	upper  [2][]int64 // an upper bound on the greatest gain

	// The sums over pairs of features, by first feature, channel and second feature (subtract.go).
	pairs    []int64
	hasPairs bool
}

// free reports whether no partial tree binds the node.
func (v *node) free() bool { return v.given == nil }

// openRoot makes the root's node, which the relaxation's workers share.
func (w *worker) openRoot(r *relaxation) {
	w.use(r)
	r.root = &node{pieces: r.space.pieces, depth: r.depth, number: 1, given: r.given}
	w.open(r.root)
	w.tabulate(r.root)
}

// descend returns the node of one side of feature f. The caller releases it.
func (w *worker) descend(v *node, f, side int) *node {
	c := w.nodes.get()
	c.depth, c.number, c.key, c.given = v.depth-1, 2*v.number+side, v.key.with(2*f+side), nil
	c.parent, c.feature, c.hasPairs = v, f, false
	if !v.free() {
		c.given = v.given.sides[side]
		if c.given.levels > 0 {
			c.depth, c.given = c.given.levels, nil
		}
	}
	c.forbidden = append(c.forbidden[:0], v.forbidden...)
	if w.space.conflicts != nil {
		c.forbidden = append(c.forbidden, w.space.conflicts[f]...)
	}
	c.pieces = w.space.side(c.pieces, v.pieces, f, side)
	w.open(c)
	return c
}

// side returns the rows of pieces on one side of feature f, stored in buffer.
func (s *space) side(buffer, pieces []piece, f, side int) []piece {
	kept, n, flip := resized(buffer, len(pieces)), 0, uint64(side)-1
	matrix, stride := s.matrix[f:], s.stride
	for _, p := range pieces {
		p.mask &= matrix[int(p.word)*stride] ^ flip
		kept[n] = p
		if p.mask != 0 {
			n++
		}
	}
	return kept[:n]
}

// open sums the channels of v and finds the features that it may test.
func (w *worker) open(v *node) {
	classes, stride := w.relax.model.problem.Classes, w.space.stride
	channels := classes + 1
	if v.depth >= 3 || !v.free() {
		channels++
	}
	v.channels, v.totals, v.single = resized(v.channels, channels), resized(v.totals, channels), resized(v.single, channels*stride)
	testable := v.depth > 0
	for c := range channels {
		v.channels[c], v.totals[c] = w.relax.channel(v.channels[c], v.pieces, c)
		if testable = testable && !(w.relax.isLarge && w.stopped()); testable {
			pairs.Sums(v.single[c*stride:][:stride], w.space.matrix, v.channels[c])
		}
	}
	v.costs, v.allowed = w.relax.costsAt(v.number), v.allowed[:0]
	if !testable {
		return
	}
	least := int64(max(w.relax.model.problem.MinLeaf, 1))
	most := v.totals[classes] - least
	for f, ones := range v.single[classes*stride:][:len(w.space.features)] {
		if ones >= least && ones <= most {
			v.allowed = append(v.allowed, f)
		}
	}
	if forced := w.relax.forced(v); forced || !v.free() || len(v.forbidden) > 0 {
		v.allowed = slices.DeleteFunc(v.allowed, func(f int) bool {
			return !v.free() && f != v.given.feature || slices.Contains(v.forbidden, f) ||
				forced && !slices.Contains(w.relax.model.problem.RootFeatures, w.space.features[f])
		})
	}
}

// channel returns channel c of the rows of pieces, stored in buffer, and its total.
func (r *relaxation) channel(buffer []pairs.Piece, pieces []piece, c int) (channel []pairs.Piece, total int64) {
	switch classes := r.model.problem.Classes; {
	case c < classes:
		return r.space.weigh(buffer, pieces, r.gains[c:], classes)
	case c > classes:
		return r.space.weigh(buffer, pieces, r.stakes, 1)
	}
	return r.space.weigh(buffer, pieces, []int64{1}, 0)
}

// weigh returns the rows of pieces in the form that the kernels add up, stored in buffer, and their
// total weight. A row weighs weights[cell·step].
func (s *space) weigh(buffer []pairs.Piece, pieces []piece, weights []int64, step int) (channel []pairs.Piece, total int64) {
	channel = resized(buffer, len(pieces))
	n, stride := 0, int64(s.stride)
	for _, p := range pieces {
		if weight := weights[int(p.cell)*step]; weight != 0 {
			channel[n] = pairs.Piece{Offset: int64(p.word) * stride, Mask: p.mask, Weight: weight * p.copies}
			total += weight * p.rows(p.mask)
			n++
		}
	}
	return channel[:n], total
}

func (r *relaxation) forced(v *node) bool {
	return v.number == 1 && len(r.model.problem.RootFeatures) > 0
}

// leaf returns the greatest gain of v as a leaf, or none if it may not be one.
func (r *relaxation) leaf(v *node) int64 {
	if r.forced(v) || !v.free() && v.given.feature != noFeature || v.totals[r.model.problem.Classes] < int64(r.model.problem.MinLeaf) {
		return none
	}
	return slices.Max(v.totals[:r.model.problem.Classes])
}

// leaves returns the greatest gains of a leaf on either side of f.
func (r *relaxation) leaves(v *node, f int) (zero, one int64) {
	for class, total := range v.totals[:r.model.problem.Classes] {
		ones := v.single[class*r.space.stride+f]
		zero, one = max(zero, total-ones), max(one, ones)
	}
	return zero, one
}

// candidates returns the features to try at a tabulated node, the most
// promising first. It leaves out those that cannot reach minGain within two levels,
// if there are no more, and those that divide the rows as an earlier one does.
func (r *relaxation) candidates(buffer []int, v *node, minGain int64) []int {
	order := buffer[:0]
	for _, f := range v.allowed {
		if v.depth > 2 || !v.free() || v.shallow(f) >= minGain {
			order = append(order, f)
		}
	}
	rows, ones := v.totals[r.model.problem.Classes], v.single[r.model.problem.Classes*r.space.stride:]
	compare := func(f, g int) int {
		if c := cmp.Compare(v.shallow(g), v.shallow(f)); c != 0 {
			return c
		}
		return cmp.Compare(min(ones[g], rows-ones[g]), min(ones[f], rows-ones[f]))
	}
	slices.SortFunc(order, func(f, g int) int { return cmp.Or(compare(f, g), f-g) })
	kept := order[:0]
next:
	for _, f := range order {
		for i := len(kept) - 1; i >= 0 && !r.model.splitTerms && compare(kept[i], f) == 0; i-- {
			if r.interchangeable(v, kept[i], f) {
				continue next
			}
		}
		if kept = append(kept, f); len(kept) == r.width && v.depth > 2 {
			break
		}
	}
	return kept
}

// interchangeable reports whether f and g divide the rows of v alike and are
// under the same rules.
func (r *relaxation) interchangeable(v *node, f, g int) bool {
	special := r.keepColumns || r.space.conflicts != nil && len(r.space.conflicts[f])+len(r.space.conflicts[g]) > 0
	if special && r.model.problem.Column(r.space.features[f]) != r.model.problem.Column(r.space.features[g]) {
		return false
	}
	var differ, agree uint64
	for _, p := range v.pieces {
		x := r.space.word(p, f) ^ r.space.word(p, g)
		if differ, agree = differ|x&p.mask, agree|p.mask&^x; differ != 0 && agree != 0 {
			return false
		}
	}
	return true
}
