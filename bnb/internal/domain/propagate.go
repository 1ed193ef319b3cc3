package domain

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/lp"
)

const (
	// roundoff bounds the relative error of a row's activity.
	roundoff = 1e-12
	// leastGain is the share of its range that a continuous variable has to lose. Without it, rows can
	// trade ever smaller steps for good.
	leastGain = 0.05
	// largestBound is the magnitude beyond which an implied bound harms the LP more than it helps.
	largestBound = 1e8
	// pollEvery is the number of rows between looks at the context.
	pollEvery = 256
)

// Index lists the rows that each bound bears on. Domains may share it.
type Index struct {
	rows  []lp.Row
	start []int // by 2·variable, plus 1 for the upper bound
	lists []int32
}

// NewIndex indexes rows in which no variable occurs twice and absent bounds are infinite.
// It returns nil if the context ends.
func NewIndex(ctx context.Context, rows []lp.Row, vars int) *Index {
	x := &Index{rows: rows, start: make([]int, 2*vars+2)}
	if !x.visit(ctx, func(slot, _ int) { x.start[slot+2]++ }) {
		return nil
	}
	for i := 2; i < len(x.start); i++ {
		x.start[i] += x.start[i-1]
	}
	x.lists = make([]int32, x.start[len(x.start)-1])
	filled := x.visit(ctx, func(slot, row int) {
		x.lists[x.start[slot+1]] = int32(row)
		x.start[slot+1]++
	})
	if !filled {
		return nil
	}
	return x
}

func (x *Index) visit(ctx context.Context, f func(slot, row int)) bool {
	for i := range x.rows {
		if i%pollEvery == 0 && ctx.Err() != nil {
			return false
		}
		r := &x.rows[i]
		for _, t := range r.Terms {
			rising, falling := r.Upper, r.Lower
			if t.Coef < 0 {
				rising, falling = falling, rising
			}
			if !math.IsInf(rising, 0) {
				f(2*int(t.Var), i)
			}
			if !math.IsInf(falling, 0) {
				f(2*int(t.Var)+1, i)
			}
		}
	}
	return true
}

// Threatened returns the rows that the variable can break by falling (down) or by rising.
func (x *Index) Threatened(j int, down bool) []int32 {
	slot := 2 * j
	if down {
		slot++
	}
	return x.lists[x.start[slot]:x.start[slot+1]]
}

// Watch makes changes from now on wake the rows of the index.
func (d *Domain) Watch(x *Index) {
	d.index, d.pending, d.queued = x, d.pending[:0], make([]bool, len(x.rows))
}

// WakeAll makes the next propagation visit every row.
func (d *Domain) WakeAll() {
	for row := range d.queued {
		d.wake(int32(row))
	}
}

func (d *Domain) wake(row int32) {
	if !d.queued[row] {
		d.queued[row] = true
		d.pending = append(d.pending, row)
	}
}

func (d *Domain) settle() {
	for _, row := range d.pending {
		d.queued[row] = false
	}
	d.pending = d.pending[:0]
}

// Propagate tightens the box from the woken rows, and returns false if no point in it can meet them.
// It stops short, which is always safe, when the context ends or the rows keep waking each other.
func (d *Domain) Propagate(ctx context.Context) bool {
	defer d.settle()
	limit := 8*len(d.queued) + 100
	for next := 0; next < len(d.pending) && next < limit; next++ {
		if next%pollEvery == pollEvery-1 && ctx.Err() != nil {
			break
		}
		row := d.pending[next]
		d.queued[row] = false
		if !d.propagate(&d.index.rows[row]) {
			return false
		}
	}
	return true
}

// Activity is the range of a row over a box.
type Activity struct {
	Min, Max         float64 // sums of the finite contributions
	MinOpen, MaxOpen int     // numbers of infinite ones
	Widest           float64 // largest range of one term
	Error            float64 // bound on the rounding error of Min and Max
}

// Activity returns the range of Σ terms.
func (d *Domain) Activity(terms []lp.Term) Activity {
	var a Activity
	size := 0.0
	for _, t := range terms {
		least, most := t.Coef*d.Lower[t.Var], t.Coef*d.Upper[t.Var]
		if t.Coef < 0 {
			least, most = most, least
		}
		if least < -math.MaxFloat64 {
			a.MinOpen++
		} else {
			a.Min += least
			size += math.Abs(least)
		}
		if most > math.MaxFloat64 {
			a.MaxOpen++
		} else {
			a.Max += most
			size += math.Abs(most)
		}
		if most-least > a.Widest {
			a.Widest = most - least
		}
	}
	a.Error = roundoff * size
	d.Work += int64(len(terms))
	return a
}

// propagate applies, to each side of the row written as Σ a·x ≤ b,
//
//	a[j]·x[j] ≤ b − Σ_{k≠j} min(a[k]·x[k]).
func (d *Domain) propagate(r *lp.Row) bool {
	a := d.Activity(r.Terms)
	mark := d.Mark()
	if !d.propagateSide(r.Terms, 1, r.Upper-a.Min, a.MinOpen, &a) {
		return false
	}
	if d.Mark() > mark && !math.IsInf(r.Lower, 0) {
		a = d.Activity(r.Terms)
	}
	return d.propagateSide(r.Terms, -1, a.Max-r.Lower, a.MaxOpen, &a)
}

// propagateSide handles Σ sign·terms ≤ b, where room is b less the finite part of the least activity,
// and open terms have no least value.
func (d *Domain) propagateSide(terms []lp.Term, sign, room float64, open int, a *Activity) bool {
	if open > 1 || room > math.MaxFloat64 || open == 0 && room >= a.Widest {
		return true
	}
	slack := Tolerance + a.Error
	if open == 0 {
		if room < -slack {
			return false
		}
		room = max(room, 0)
	}
	for _, t := range terms {
		j, coef := int(t.Var), sign*t.Coef
		from, to := d.Lower[j], d.Upper[j]
		if coef < 0 {
			from, to = to, from
		}
		switch {
		case open == 0 && coef*(to-from) <= room, open == 1 && !math.IsInf(from, 0):
			continue
		case open == 1:
			from = 0
		}
		var bound float64
		if d.integer[j] {
			bound = from + (room+slack)/coef
		} else {
			bound = from + room/coef
			span := d.Upper[j] - d.Lower[j]
			if math.IsInf(span, 0) {
				span = min(math.Abs(to), math.Abs(bound))
			}
			if math.Abs(to-bound) < max(leastGain*span, 1e-3) || a.Error > 1e-5*math.Abs(coef) {
				continue
			}
		}
		if math.Abs(bound) <= largestBound && !d.Tighten(Change{bound, int32(j), coef > 0}) {
			return false
		}
	}
	return true
}
