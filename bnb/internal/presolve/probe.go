package presolve

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

const (
	maxProbeRounds = 3
	// A round of probing may visit probeWork terms, and as many again for each of its first finds.
	probeWork     = 200_000
	rewardedFinds = 50
)

// probe tries both values of each binary variable, and reports whether the model may be feasible.
// A value that propagation refutes fixes the other; a bound that both values imply holds outright.
func (p *presolver) probe(ctx context.Context) bool {
	box := p.box
	start, before := box.Work, p.changes+box.Mark()
	var shared []domain.Change
	for j := range p.vars {
		finds := min(p.changes+box.Mark()-before, rewardedFinds)
		if box.Work-start > probeWork*int64(1+finds) || ctx.Err() != nil {
			break
		}
		if !p.vars[j].Integer || box.Lower[j] != 0 || box.Upper[j] != 1 {
			continue
		}
		mark := box.Mark()
		zero := p.assume(ctx, j, 0)
		implied := box.Since(mark)
		box.Undo(mark)
		one := p.assume(ctx, j, 1)
		shared = shared[:0]
		switch {
		case !zero && !one:
			return false
		case !zero:
			shared = append(shared, domain.AtLeast(j, 1))
		case !one:
			shared = append(shared, domain.AtMost(j, 0))
		default:
			for _, c := range implied {
				if c.Upper {
					c.Value = max(c.Value, box.Upper[c.Var])
				} else {
					c.Value = min(c.Value, box.Lower[c.Var])
				}
				shared = append(shared, c)
			}
		}
		box.Undo(mark)
		for _, c := range shared {
			if !box.Tighten(c) {
				return false
			}
		}
		if !box.Propagate(ctx) {
			return false
		}
	}
	return true
}

// assume fixes a binary variable, propagates, and strengthens the rows that this leaves with room.
func (p *presolver) assume(ctx context.Context, j int, value float64) bool {
	p.box.Work++
	if !p.box.Fix(j, value) || !p.box.Propagate(ctx) {
		return false
	}
	for _, i := range p.index.Threatened(j, value == 1) {
		p.strengthen(&p.rows[i], j, value)
	}
	return true
}

// strengthen takes up the room that a one-sided row Σ a·x ≤ b is sure to have while x[j] = value:
//
//	Σ a·x + room·[x[j] = value] ≤ b.
func (p *presolver) strengthen(r *lp.Row, j int, value float64) {
	if !math.IsInf(r.Lower, 0) && !math.IsInf(r.Upper, 0) {
		return
	}
	a := p.box.Activity(r.Terms)
	sign, side, room, open := 1.0, &r.Upper, r.Upper-a.Max, a.MaxOpen
	if math.IsInf(r.Upper, 0) {
		sign, side, room, open = -1, &r.Lower, a.Min-r.Lower, a.MinOpen
	}
	if open > 0 || room < 100*(domain.Tolerance+a.Error) {
		return
	}
	for k := range r.Terms {
		t := &r.Terms[k]
		if int(t.Var) != j {
			continue
		}
		// The coefficient shrinks towards 0. It must not get there, or the index would be wrong.
		size := math.Abs(t.Coef)
		if room < leastShrink*size || room > (1-leastShrink)*size {
			return
		}
		if value == 1 {
			t.Coef += sign * room
		} else {
			t.Coef -= sign * room
			*side -= sign * room
		}
		p.changes++
	}
}
