package presolve

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

// leastShrink is the relative change below which a coefficient is left alone, so that rounding noise
// neither creates tiny coefficients nor keeps the rounds going.
const leastShrink = 1e-5

// simplifyRows reduces each row by itself, and reports whether all can be met.
func (p *presolver) simplifyRows(ctx context.Context) bool {
	kept := p.rows[:0]
	for i, r := range p.rows {
		if i%pollEvery == 0 && ctx.Err() != nil {
			return true
		}
		noise := p.removeFixed(&r)
		p.roundSides(&r, noise)
		a := p.box.Activity(r.Terms)
		slack := domain.Tolerance + noise + a.Error
		if r.Lower > r.Upper+slack || a.MinOpen == 0 && a.Min > r.Upper+slack || a.MaxOpen == 0 && a.Max < r.Lower-slack {
			return false
		}
		r.Lower = min(r.Lower, r.Upper)
		if len(r.Terms) == 0 || len(r.Terms) == 1 && p.makeBound(&r, slack) {
			p.changes++
			continue
		}
		// An equation keeps both sides, since it is worth more to the LP and to cuts than one side is.
		idleLower, idleUpper := a.MinOpen == 0 && a.Min >= r.Lower, a.MaxOpen == 0 && a.Max <= r.Upper
		if idleLower && r.Lower < r.Upper {
			r.Lower = math.Inf(-1)
		}
		if idleUpper && r.Lower < r.Upper {
			r.Upper = math.Inf(1)
		}
		switch noLower, noUpper := math.IsInf(r.Lower, 0), math.IsInf(r.Upper, 0); {
		case noLower && noUpper:
			p.changes++
			continue
		case noLower && a.MaxOpen == 0:
			r.Upper = p.shrinkCoefficients(r.Terms, 1, r.Upper, a.Max-r.Upper, slack)
		case noUpper && a.MinOpen == 0:
			r.Lower = -p.shrinkCoefficients(r.Terms, -1, -r.Lower, r.Lower-a.Min, slack)
		}
		kept = append(kept, r)
	}
	p.rows = kept
	return true
}

// removeFixed moves fixed variables to the sides, and returns a bound on the rounding error of that.
func (p *presolver) removeFixed(r *lp.Row) float64 {
	terms, shift, size, largest := r.Terms[:0], 0.0, 0.0, 0.0
	for _, t := range r.Terms {
		if p.box.Fixed(int(t.Var)) {
			shift += t.Coef * p.box.Lower[t.Var]
			size += math.Abs(t.Coef * p.box.Lower[t.Var])
		} else if t.Coef != 0 {
			terms, largest = append(terms, t), max(largest, math.Abs(t.Coef))
		}
	}
	r.Terms, r.Lower, r.Upper = terms, r.Lower-shift, r.Upper-shift
	// If only tiny coefficients are left, the last digits of the sides would decide their variables.
	if doubt := 1e-14 * size; doubt > 1e-9*largest {
		r.Lower, r.Upper = r.Lower-doubt, r.Upper+doubt
	}
	return 1e-12 * size
}

// roundSides moves the sides of a row of whole numbers to multiples of their greatest common divisor.
func (p *presolver) roundSides(r *lp.Row, noise float64) {
	var divisor int64
	for _, t := range r.Terms {
		size := math.Abs(t.Coef)
		if !p.vars[t.Var].Integer || size != math.Floor(size) || size > 1e15 {
			return
		}
		for rest := int64(size); rest != 0 && divisor != 1; {
			divisor, rest = rest, divisor%rest
		}
	}
	if divisor > 0 {
		unit, slack := float64(divisor), domain.Tolerance+noise
		r.Lower, r.Upper = unit*math.Ceil((r.Lower-slack)/unit), unit*math.Floor((r.Upper+slack)/unit)
	}
}

// makeBound turns a row with one term into bounds, and reports whether that worked.
func (p *presolver) makeBound(r *lp.Row, slack float64) bool {
	j, coef := int(r.Terms[0].Var), r.Terms[0].Coef
	if p.vars[j].Integer {
		slack *= min(1, math.Abs(coef))
	} else {
		slack = 0
	}
	lower, upper := (r.Lower-slack)/coef, (r.Upper+slack)/coef
	if coef < 0 {
		lower, upper = upper, lower
	}
	if lower >= lp.Huge || upper <= -lp.Huge {
		return false
	}
	lower, upper = domain.Widen(lower, upper)
	return p.box.Tighten(domain.AtLeast(j, lower)) && p.box.Tighten(domain.AtMost(j, upper))
}

// shrinkCoefficients tightens Σ sign·terms ≤ side, which the box can break by at most excess, and returns
// the new side. An integer variable one step from its worst bound satisfies the row as soon as its
// coefficient is as large as the excess, so a larger one can be cut down to that.
func (p *presolver) shrinkCoefficients(terms []lp.Term, sign, side, excess, slack float64) float64 {
	if excess < 100*slack {
		return side
	}
	for k, t := range terms {
		coef := sign * t.Coef
		if !p.vars[t.Var].Integer || math.Abs(coef) <= excess*(1+leastShrink) {
			continue
		}
		worst, shrunk := p.box.Upper[t.Var], math.Copysign(excess, coef)
		if coef < 0 {
			worst = p.box.Lower[t.Var]
		}
		side += (shrunk - coef) * worst
		terms[k].Coef = sign * shrunk
		p.changes++
	}
	return side
}
