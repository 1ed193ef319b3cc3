package lp

import "math"

// The checks here are for wild models, where the simplex's own tolerances can hide a real coefficient.
// Each measures a sum against the terms that it is made of, so no choice of units can fool it.

const (
	// cancelled is the share of its terms' magnitudes up to which a sum counts as 0.
	cancelled = 1e-11
	// vouchedResidual is the largest residual, as [Residuals] defines them, of a wild model's optimum.
	vouchedResidual = 5e-7
	// strictTolerance is as far as the primal and dual tolerances tighten once they have let a wrong optimum through.
	strictTolerance = 1e-13
)

// noiseFloors are the shares of its largest entry below which a certificate's entries are dropped, in turn.
// Any vector that passes is a proof, however it was come by.
var noiseFloors = [...]float64{0, 1e-15, 1e-13, 1e-11, 1e-9}

// sum is a sum with the magnitude of its terms.
type sum struct{ value, magnitude float64 }

func (a *sum) add(x float64) { a.value, a.magnitude = a.value+x, a.magnitude+math.Abs(x) }

func (a sum) vanishes() bool { return math.Abs(a.value) <= cancelled*a.magnitude }

// stopping returns the bound that a move in the given direction meets.
func (v *variable) stopping(direction float64) float64 {
	if direction > 0 {
		return v.upper
	}
	return v.lower
}

// vouchInfeasible reports whether the multipliers in inverseRow give a row that no point can meet.
func (s *Simplex) vouchInfeasible(largest float64) bool {
	for _, floor := range noiseFloors {
		s.sums = append(s.sums[:0], make([]sum, s.n)...)
		var gap sum
		for k, i := range s.inverseRow.Index {
			y := s.inverseRow.Value[k]
			bound := s.vars[s.n+int(i)].stopping(y)
			if math.Abs(y) <= floor*largest || math.IsInf(bound, 0) {
				continue
			}
			gap.add(-y * bound)
			index, value := s.rows.At(i)
			for p, j := range index {
				s.sums[j].add(-y * value[p])
			}
		}
		for j, d := range s.sums {
			if !d.vanishes() {
				gap.add(d.value * s.vars[j].stopping(-d.value))
			}
		}
		if gap.value > 0 && !gap.vanishes() {
			return true
		}
	}
	return false
}

// vouchUnbounded reports whether the entering variable's edge is a ray that keeps to every row and bound,
// and along which the true costs fall.
func (s *Simplex) vouchUnbounded(entering int32, direction float64) bool {
	largest := 1.0
	for _, slot := range s.column.Slots {
		largest = max(largest, math.Abs(s.column.Value[slot]))
	}
	for _, floor := range noiseFloors {
		s.sums = append(s.sums[:0], make([]sum, s.height())...)
		var rate sum
		move := func(j int32, step float64) {
			if int(j) >= s.n || math.Abs(step) <= floor*largest || !math.IsInf(s.vars[j].stopping(step), 0) {
				return
			}
			rate.add(s.trueCost[j] * step)
			index, value := s.columns.At(j)
			for p, i := range index {
				s.sums[i].add(-step * value[p])
			}
		}
		move(entering, direction)
		for _, slot := range s.column.Slots {
			move(s.factor.Head[slot], -direction*s.column.Value[slot])
		}
		holds := rate.value < 0 && !rate.vanishes()
		for i, change := range s.sums {
			holds = holds && (change.vanishes() || math.IsInf(s.vars[s.n+i].stopping(change.value), 0))
		}
		if holds {
			return true
		}
	}
	return false
}

// vouchFeasible reports whether the point keeps to the bounds and rows in the model's units.
func (s *Simplex) vouchFeasible() bool {
	for j := range s.vars {
		v := &s.vars[j]
		value, size := v.value, math.Abs(v.value)
		if j >= s.n {
			value, size = 0, 0
			index, coefs := s.rows.At(int32(j - s.n))
			for p, k := range index {
				term := coefs[p] * s.vars[k].value
				value, size = value-term, max(size, math.Abs(term))
			}
		}
		if !(max(v.lower-value, value-v.upper, math.Abs(value-v.value)) <= vouchedResidual*(1/s.scale[j]+size)) {
			return false
		}
	}
	return true
}

// vouchOptimal reports whether the duals prove the objective: what the variables could still gain, on the
// way to their bounds, has to be next to nothing.
func (s *Simplex) vouchOptimal() bool {
	unit := math.Abs(s.costScale)
	s.sums = append(s.sums[:0], make([]sum, s.n)...)
	objective, gap := s.constant*s.costScale, sum{}
	for j, c := range s.trueCost[:s.n] {
		s.sums[j].add(c)
		objective += c * s.vars[j].value
	}
	for i, dual := range s.reduced[s.n:] {
		bound := s.vars[s.n+i].stopping(-dual)
		if dual == 0 || math.Abs(bound) > farBound && bound != s.vars[s.n+i].value {
			if math.Abs(dual) > vouchedResidual*unit*s.scale[s.n+i] {
				return false
			}
			continue // a dual of the wrong sign is left out, and the variables have to do without it
		}
		gap.add(-dual * bound)
		index, value := s.rows.At(int32(i))
		for p, j := range index {
			s.sums[j].add(dual * value[p])
			gap.add(-dual * value[p] * s.vars[j].value)
		}
	}
	for j, d := range s.sums {
		v := &s.vars[j]
		bound := v.stopping(-d.value)
		allowed := vouchedResidual * (unit*s.scale[j] + d.magnitude/2)
		if math.Abs(d.value-s.reduced[j]) > allowed {
			return false
		}
		if math.Abs(bound) > farBound && math.Abs(d.value) <= min(allowed, cancelled*d.magnitude+strictTolerance) {
			continue
		}
		if d.value != 0 {
			gap.add(d.value * (v.value - bound))
		}
	}
	const rounding = 0x1p-53
	return math.Abs(gap.value)+rounding*gap.magnitude <= s.negligibleGap(objective)
}

// negligibleGap is the error that a scaled objective may have. Where the costs are small, so is it.
func (s *Simplex) negligibleGap(objective float64) float64 {
	return vouchedResidual * (min(1, math.Abs(s.costScale)) + math.Abs(objective))
}

// vouch returns the status of a wild model if its point bears it out, and otherwise failed.
func (s *Simplex) vouch(status Status) Status {
	if status == Optimal && !(s.vouchFeasible() && s.vouchOptimal()) || status == Unbounded && !s.vouchFeasible() {
		return failed
	}
	return status
}

// hidesGain reports whether reduced costs that the tolerance let pass can still be worth something, because
// their variables can go far.
func (s *Simplex) hidesGain() bool {
	const (
		wide     = 16   // the scaled range up to which the tolerance is enough
		ownShare = 1e-3 // of a variable's cost, from which its reduced cost is no rounding error
	)
	hidden := 0.0
	for j, d := range s.reduced {
		if !(float64(s.move[j])*d < 0 || s.move[j] == either) || math.Abs(d) <= strictTolerance {
			continue
		}
		v := &s.vars[j]
		if room := math.Abs(v.stopping(-d) - v.value); room > farBound {
			if cost := math.Abs(s.trueCost[j]); cost > 0 && math.Abs(d) > ownShare*cost {
				return true
			}
		} else if room > wide {
			hidden += math.Abs(d) * room
		}
	}
	return hidden > 0 && hidden > s.negligibleGap(s.trueObjective()+s.constant*s.costScale)
}

// attemptChecked is attempt with the checks that the model needs. One whose optimum hides a gain is wild
// from then on.
func (s *Simplex) attemptChecked() Status {
	if !s.wild {
		if status := s.attempt(); status != Optimal || !s.hidesGain() {
			return status
		}
		s.wild = true
	}
	return s.attemptWild()
}

// attemptWild is attempt for a wild model. If the checks turn its answer down, it refines the point and
// goes on from there under tolerances that tighten.
func (s *Simplex) attemptWild() Status {
	s.run.finest = finestTolerance
	status := s.attempt()
	for _, tolerance := range [...]float64{1e-11, strictTolerance} {
		if s.vouch(status) == status {
			return status
		}
		s.run.stepsLeft = min(s.run.stepsLeft, 100+10*min(len(s.vars), 1<<24)) // little is left to do, unless it cycles
		s.run.relaxed, s.run.finest = true, tolerance
		for j := range s.vars {
			s.vars[j].tolerance = float32(tolerance)
		}
		if !s.refactor() {
			return Limit
		}
		status = s.attempt()
		if status == Optimal {
			s.refineValues()
		}
	}
	return s.vouch(status)
}
