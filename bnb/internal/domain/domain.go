package domain

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp"
)

// Tolerance is how far a value may be from a whole number, or outside a bound, and still count.
const Tolerance = 1e-6

// Change is a new value for one bound of a variable.
type Change struct {
	Value float64
	Var   int32
	Upper bool
}

// AtLeast returns the change x[j] ≥ value.
func AtLeast(j int, value float64) Change { return Change{value, int32(j), false} }

// AtMost returns the change x[j] ≤ value.
func AtMost(j int, value float64) Change { return Change{value, int32(j), true} }

// Domain is a box that only shrinks, but for Undo. The bounds of integer variables are whole numbers.
// Lower and Upper are read-only.
type Domain struct {
	Lower, Upper []float64
	// Work counts the terms that propagation has visited.
	Work int64

	integer []bool
	trail   []Change // the values that were replaced, oldest first
	index   *Index
	pending []int32 // rows to propagate
	queued  []bool
}

// New returns the box of the variables, and whether it holds a point.
func New(vars []lp.Variable) (*Domain, bool) {
	n := len(vars)
	bounds := make([]float64, 2*n)
	d := &Domain{Lower: bounds[:n:n], Upper: bounds[n:], integer: make([]bool, n)}
	ok := true
	for j := range vars {
		v := &vars[j]
		lower, upper := Widen(v.Lower, v.Upper)
		if v.Integer {
			lower, upper = math.Ceil(lower-Tolerance)+0, math.Floor(upper+Tolerance)
		}
		d.Lower[j], d.Upper[j], d.integer[j] = lower, upper, v.Integer
		ok = ok && lower <= upper
	}
	return d, ok
}

// Widen makes huge bounds infinite.
func Widen(lower, upper float64) (float64, float64) {
	if lower <= -lp.Huge {
		lower = math.Inf(-1)
	}
	if upper >= lp.Huge {
		upper = math.Inf(1)
	}
	return lower, upper
}

// Fixed reports whether a variable has one value left.
func (d *Domain) Fixed(j int) bool { return d.Lower[j] == d.Upper[j] }

// Tighten intersects the box with a bound. If that would empty it, it does nothing and returns false.
func (d *Domain) Tighten(c Change) bool {
	j := c.Var
	if c.Upper {
		if d.integer[j] {
			c.Value = math.Floor(c.Value + Tolerance)
		}
		if c.Value >= d.Upper[j] {
			return true
		}
		if c.Value < d.Lower[j]-Tolerance {
			return false
		}
		d.trail = append(d.trail, Change{d.Upper[j], j, true})
		d.Upper[j] = max(c.Value, d.Lower[j])
	} else {
		if d.integer[j] {
			c.Value = math.Ceil(c.Value - Tolerance)
		}
		if c.Value <= d.Lower[j] {
			return true
		}
		if c.Value > d.Upper[j]+Tolerance {
			return false
		}
		d.trail = append(d.trail, Change{d.Lower[j], j, false})
		d.Lower[j] = min(c.Value, d.Upper[j])
	}
	if d.index != nil {
		for _, row := range d.index.Threatened(int(j), c.Upper) {
			d.wake(row)
		}
	}
	return true
}

// Fix tightens both bounds to a value.
func (d *Domain) Fix(j int, value float64) bool {
	return d.Tighten(AtLeast(j, value)) && d.Tighten(AtMost(j, value))
}

// Replay applies changes that have been propagated before, without waking any row.
func (d *Domain) Replay(changes []Change) {
	for _, c := range changes {
		bound := d.bound(c)
		d.trail = append(d.trail, Change{*bound, c.Var, c.Upper})
		*bound = c.Value
	}
}

// Mark names the present state for Undo and Since. It grows with each change.
func (d *Domain) Mark() int { return len(d.trail) }

// Undo takes back the changes since the mark, and forgets the rows that they woke.
func (d *Domain) Undo(mark int) {
	for i := len(d.trail) - 1; i >= mark; i-- {
		*d.bound(d.trail[i]) = d.trail[i].Value
	}
	d.trail = d.trail[:mark]
	d.settle()
}

// Since returns a new list of changes that lead from the mark to the present state.
func (d *Domain) Since(mark int) []Change {
	changes := make([]Change, len(d.trail)-mark)
	for i, c := range d.trail[mark:] {
		changes[i] = Change{*d.bound(c), c.Var, c.Upper}
	}
	return changes
}

// Contains reports whether the point is in the box, give or take the slack times its size.
func (d *Domain) Contains(point []float64, slack float64) bool {
	for j, x := range point {
		margin := slack
		if !d.integer[j] {
			margin *= max(1, math.Abs(x))
		}
		if x < d.Lower[j]-margin || x > d.Upper[j]+margin {
			return false
		}
	}
	return true
}

// DropNoise removes, in place, the terms of a row that cannot move it by more than rounding does.
// They are what cancellation leaves in computed data, and they would mislead the scaling of an LP.
func (d *Domain) DropNoise(terms []lp.Term) []lp.Term {
	largest := 0.0
	for _, t := range terms {
		if size := math.Abs(t.Coef); size > largest {
			largest = size
		}
	}
	noise := max(1e-10*min(1, largest), min(Tolerance/10, 1e-13*largest))
	return slices.DeleteFunc(terms, func(t lp.Term) bool {
		size := math.Abs(t.Coef)
		if size > 1e-9*largest {
			return false
		}
		reach := max(-d.Lower[t.Var], d.Upper[t.Var])
		if math.IsInf(reach, 0) {
			reach = 1e4 // nothing is known, so only what has all the marks of noise goes
		}
		return size*reach <= noise
	})
}

func (d *Domain) bound(c Change) *float64 {
	if c.Upper {
		return &d.Upper[c.Var]
	}
	return &d.Lower[c.Var]
}
