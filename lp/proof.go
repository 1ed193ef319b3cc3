package lp

import (
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// Whatever the row multipliers y, every x with [A I]·x = 0 has cᵀx = dᵀx, where d = c − [A I]ᵀy. So
//
//	cᵀx ≥ Σⱼ min(dⱼ·lowerⱼ, dⱼ·upperⱼ)
//
// at every feasible point. With the true costs this is a bound on the optimum, and with c = 0 a positive
// sum shows that there is no feasible point. The sum uses only the matrix and the bounds, so neither a
// perturbation nor an error in the factorisation can make it wrong.

// The size, relative to the largest multiplier, up to which a proof of infeasibility takes a coefficient
// of an unbounded variable for rounding error: at first, and after every pivot has been tried.
const (
	strictProof  = 1e-12
	lenientProof = 1e-9
)

// dualBound returns the sum above for y = inverseRow, which it may change, and the sum of the magnitudes
// of its terms. Costs may be nil. A variable whose |dⱼ| is at most slack, and that lacks the bound
// it needs, counts at its present value.
func (s *Simplex) dualBound(costs []float64, slack float64) (bound, magnitude float64) {
	term := func(v *variable, d float64) float64 {
		x := v.lower
		if d < 0 {
			x = v.upper
		}
		if math.Abs(d) <= slack && math.Abs(x) > farBound {
			x = v.value
		}
		return d * x
	}
	y, reduced := &s.inverseRow, s.byColumn[:s.n]
	if costs != nil {
		copy(reduced, costs)
	}
	for k, i := range y.Index {
		// A multiplier whose sign needs an absent bound is left out, which is as valid as any other choice.
		if t := term(&s.vars[s.n+int(i)], -y.Value[k]); t >= -math.MaxFloat64 {
			bound, magnitude = bound+t, magnitude+math.Abs(t)
			index, value := s.rows.At(i)
			sparse.AddTo(reduced, -y.Value[k], index, value)
		}
	}
	for j, d := range reduced {
		if d != 0 {
			t := term(&s.vars[j], d)
			bound, magnitude = bound+t, magnitude+math.Abs(t)
		}
	}
	clear(reduced)
	if !(bound <= math.MaxFloat64) {
		return math.Inf(-1), 0
	}
	return bound, magnitude
}

// provesInfeasible reports whether inverseRow, the leaving variable's row of B⁻¹, shows that no point
// is feasible. It overwrites that row.
func (s *Simplex) provesInfeasible(leaving int32, slack float64) bool {
	v, largest := &s.vars[leaving], 1.0
	sign := math.Copysign(1, v.excess())
	for k, y := range s.inverseRow.Value {
		s.inverseRow.Value[k] = sign * y
		largest = max(largest, math.Abs(y))
	}
	gap, magnitude := s.dualBound(nil, slack*largest)
	return gap > float64(v.tolerance)/4+1e-14*magnitude && (!s.wild || s.vouchInfeasible(largest))
}

// provenBound returns a bound on the true optimum from the present basis. It may be −∞.
func (s *Simplex) provenBound() float64 {
	slack := dualTolerance
	if s.wild {
		slack = cancelled
	}
	y := &s.inverseRow
	y.Clear()
	for i, d := range s.reduced[s.n:] {
		if dual := s.cost[s.n+i] - d; dual != 0 {
			y.Append(int32(i), dual)
		}
	}
	bound, _ := s.dualBound(s.trueCost, slack)
	if math.IsInf(bound, -1) && s.factored {
		// Altered costs have left some unbounded variable a reduced cost. The true duals may not.
		s.factor.SolveTransposed(y, s.trueCost)
		bound, _ = s.dualBound(s.trueCost, slack)
	}
	return bound
}

// provesCutoff reports whether the true optimum is at or beyond the cutoff.
// After a failure it lets a growing number of iterations pass before it tries again.
func (s *Simplex) provesCutoff() bool {
	r := &s.run
	if r.iterations < r.nextProof {
		return false
	}
	r.nextProof = r.iterations + 2 + r.iterations/8
	r.bound = s.provenBound()
	return r.bound >= r.cutoff
}
