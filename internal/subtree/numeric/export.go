package numeric

import (
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// exported is a plan in the caller's terms.
type exported struct {
	tree *tree.Tree
	cuts []Cut

	// To rescore the tree, its tests are answered on the data for the rows that
	// reach them, which leaves the rows in the order of their leaves. The tests of
	// one level see different rows, so one feature holds all their answers; byLevel
	// is the tree over those features.
	order   []int32
	answers *dataset.Bits // by place in the order
	byLevel *tree.Tree
	regret  float64 // the reward forgone, if the problem has Rewards
}

type exporter struct {
	exported
	p     *tree.Problem
	axes  []axis
	spare []int32
	stop  *signal
}

// export reports false if it is stopped. A single leaf is always exported.
func export(p *tree.Problem, axes []axis, t *plan, stop *signal) (exported, bool) {
	if stop.Load() && !t.isLeaf() {
		return exported{}, false
	}
	rows := len(p.Labels)
	e := exporter{p: p, axes: axes, spare: make([]int32, rows), stop: stop}
	e.order, e.answers = allRows(rows), dataset.NewBits(rows, p.Depth)
	e.tree, e.byLevel = e.subtree(t, 0, rows, 0)
	return e.exported, t.isLeaf() || !stop.Load()
}

func allRows(count int) []int32 {
	rows := make([]int32, count)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

// subtree exports t, which gets the rows between two places in the order.
func (e *exporter) subtree(t *plan, from, to, level int) (full, byLevel *tree.Tree) {
	rows := e.order[from:to]
	if level > 0 && e.stop.Load() {
		return nil, nil
	}
	if t.isLeaf() {
		for i := 0; e.p.Rewards != nil && i < len(rows); i++ {
			rewards, best, _ := extremes(e.p, int(rows[i]))
			e.regret += best - rewards[t.class]
		}
		return tree.Leaf(t.class), tree.Leaf(t.class)
	}
	a := &e.axes[t.axis]
	feature, headRight := a.column, a.down
	goesRight := func(row int) bool { return e.p.X.At(row, feature) }
	if a.values != nil {
		cut := a.cut(t.last, rows)
		headRight = headRight && !cut.IsMissing
		goesRight = func(row int) bool { return cut.Right(a.values[row]) }
		feature = e.feature(cut, a.values)
	}
	middle := from + len(partition(rows, e.spare, goesRight)[0])
	for place := from; place < middle; place++ {
		e.answers.Set(place, level)
	}
	onLeft, onRight := t.sides[first], t.sides[second]
	if headRight {
		onLeft, onRight = onRight, onLeft
	}
	left, leftByLevel := e.subtree(onLeft, middle, to, level+1)
	right, rightByLevel := e.subtree(onRight, from, middle, level+1)
	return tree.Split(feature, left, right), tree.Split(level, leftByLevel, rightByLevel)
}

// cut returns a test that splits the rows as the head that ends with last does.
// Of the column's thresholds that do, it takes the one midway between the two
// sides. If none of the rows is missing, a missing value joins the larger side.
func (a *axis) cut(last float64, rows []int32) Cut {
	lastLeft := last
	if a.down {
		lastLeft = math.Nextafter(last, math.Inf(-1))
	}
	low, high := math.Inf(-1), math.Inf(1)
	left, right := 0, 0
	for _, row := range rows {
		if x := a.values[row]; x > lastLeft || a.down && x == last {
			if right++; x < high {
				high = x
			}
		} else if x <= lastLeft {
			if left++; x > low {
				low = x
			}
		}
	}
	c := Cut{Column: a.column, MissingRight: !a.down}
	if left == 0 || right == 0 {
		c.Below, c.Above, c.MissingRight, c.IsMissing = math.Inf(1), math.Inf(1), true, true
		return c
	}
	if left+right == len(rows) {
		c.MissingRight = right > left
	}
	middle := low/2 + high/2
	if !(low <= middle && middle < high) {
		middle = low
	}
	c.Below, c.Above = a.neighbours(middle)
	return c
}

// feature returns the number of the cut's feature.
func (e *exporter) feature(cut Cut, values []float64) int {
	features := e.p.X.Features()
	if i := slices.Index(e.cuts, cut); i >= 0 {
		return features + i
	}
	for f := 0; cut.IsMissing && f < features; f++ {
		row := 0
		for row < len(values) && e.p.X.At(row, f) == math.IsNaN(values[row]) {
			row++
		}
		if row == len(values) {
			return f
		}
	}
	e.cuts = append(e.cuts, cut)
	return features + len(e.cuts) - 1
}

// certify completes r with the tree, which it rescores on the data.
func (e *exported) certify(p *tree.Problem, r tree.Result) (tree.Result, error) {
	answered := *p
	answered.X, answered.Columns = e.answers, nil
	answered.Labels, answered.Rewards = make([]int, len(p.Labels)), slices.Grow([]float64(nil), len(p.Rewards))
	for place, row := range e.order {
		answered.Labels[place] = p.Labels[row]
		if p.Rewards != nil {
			answered.Rewards = append(answered.Rewards, p.Rewards[int(row)*p.Classes:][:p.Classes]...)
		}
	}
	r.Tree = e.byLevel
	r, err := answered.Certify(r)
	if err != nil {
		return tree.Result{}, err
	}
	if r.Tree.Splits() != e.tree.Splits() {
		return tree.Result{}, fmt.Errorf("numeric: %d of the tree's splits are useless", e.tree.Splits()-r.Tree.Splits())
	}
	r.Tree = e.tree
	return r, nil
}
