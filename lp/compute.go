package lp

import (
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// This file computes from scratch what the iterations keep up to date.

// refactor builds the factorisation, and repairs the basis if it is not one.
// It returns false if the context ends.
func (s *Simplex) refactor() bool {
	s.list = s.list[:0]
	for j := range s.vars {
		if v := &s.vars[j]; v.state == Basic {
			s.list = append(s.list, int32(j))
			v.slot = -1
		}
	}
	threshold := sparseThreshold
	if s.run.careful {
		threshold = safeThreshold
	}
	s.dualsCurrent = false
	s.run.suspect = false
	s.factored = s.factor.Build(s.run.ctx, &s.columns, s.height(), s.list, threshold)
	if !s.factored {
		return false
	}
	first, heads := s.factor.InUse()
	for k, j := range heads {
		if j >= 0 {
			v := &s.vars[j]
			if v.state != Basic {
				v.weight = unknownWeight
			}
			v.slot, v.state, s.move[j] = int32(first+k), Basic, stay
		}
	}
	for _, j := range s.list {
		if v := &s.vars[j]; v.slot < 0 {
			v.state, v.far = AtLower, false
			if v.upper-v.value < v.value-v.lower {
				v.state = AtUpper
			}
			s.place(j)
			s.run.careful = s.run.careful || s.run.iterations > 0
		}
	}
	return true
}

// place puts nonbasic variable j on the bound that its state names, or on one that it has.
func (s *Simplex) place(j int32) {
	v := &s.vars[j]
	hasLower, hasUpper := v.lower > -farBound, v.upper < farBound
	if v.far {
		hasLower = hasLower || v.state == AtLower && v.lower >= -math.MaxFloat64
		hasUpper = hasUpper || v.state == AtUpper && v.upper <= math.MaxFloat64
	}
	switch {
	case v.lower >= v.upper:
		v.value, s.move[j] = v.lower, stay
	case hasUpper && (v.state == AtUpper || !hasLower):
		v.value, v.state, s.move[j] = v.upper, AtUpper, down
	case hasLower:
		v.value, v.state, s.move[j] = v.lower, AtLower, up
	default:
		v.value, v.state, s.move[j] = 0, AtLower, either
	}
}

// dualViolation returns the rate at which moving nonbasic variable j would lower the objective,
// if that is beyond the tolerance, and otherwise 0.
func (s *Simplex) dualViolation(j int32) float64 {
	gain := -float64(s.move[j]) * s.reduced[j]
	if s.move[j] == either {
		gain = math.Abs(s.reduced[j])
	}
	if gain > s.run.finest && (s.run.finest < finestTolerance || gain > s.dualToleranceOf(j)) {
		return gain
	}
	return 0
}

// placeByCost is place, on the bound that suits the reduced cost where there is a choice.
// It reports whether the variable is then dual feasible.
func (s *Simplex) placeByCost(j int32) bool {
	s.place(j)
	if s.dualViolation(j) == 0 {
		return true
	}
	switch v := &s.vars[j]; {
	case s.reduced[j] < 0 && v.upper < farBound:
		v.state = AtUpper
	case s.reduced[j] > 0 && v.lower > -farBound:
		v.state = AtLower
	default:
		return false
	}
	s.place(j)
	return true
}

// placeAll applies placeByCost to the nonbasic variables, and reports whether all are dual feasible.
func (s *Simplex) placeAll() bool {
	feasible := true
	move, reduced := s.move[:len(s.vars)], s.reduced[:len(s.vars)]
	for j := range s.vars {
		// The first cases are short cuts: this loop is much of the cost of a warm solve.
		switch v := &s.vars[j]; {
		case v.state == Basic:
			move[j] = stay
		case v.lower >= v.upper:
			v.value, move[j] = v.lower, stay
		case v.lower > -farBound && (reduced[j] > dualTolerance || reduced[j] >= 0 && v.state == AtLower):
			v.value, v.state, move[j] = v.lower, AtLower, up
		case !s.placeByCost(int32(j)):
			feasible = false
		}
	}
	return feasible
}

func (s *Simplex) dualFeasible() bool {
	for j, move := range s.move {
		if move != stay && s.dualViolation(int32(j)) > 0 {
			return false
		}
	}
	return true
}

// computeDuals sets the reduced costs to c − [A I]ᵀy, where y = B⁻ᵀc_B.
func (s *Simplex) computeDuals() {
	y := &s.inverseRow
	s.factor.SolveTransposed(y, s.cost)
	copy(s.reduced, s.cost)
	for k, i := range y.Index {
		index, value := s.rows.At(i)
		sparse.AddTo(s.reduced, -y.Value[k], index, value)
		s.reduced[s.n+int(i)] -= y.Value[k]
	}
	s.dualError = 0
	_, heads := s.factor.InUse()
	for _, j := range heads {
		if j >= 0 && s.reduced[j] != 0 {
			s.dualError = max(s.dualError, math.Abs(s.reduced[j]))
			s.reduced[j] = 0
		}
	}
	s.dualsCurrent = true
}

// computeValues sets the basic variables to −B⁻¹N·x_N.
func (s *Simplex) computeValues() {
	_, heads := s.factor.InUse()
	for _, j := range heads {
		if j >= 0 {
			s.vars[j].value = 0
		}
	}
	s.refineValues()
}

// refineValues takes B⁻¹·[A I]·x from the basic variables, and finds the objective and the violations.
func (s *Simplex) refineValues() {
	objective := s.computeResidual()
	s.factor.Solve(&s.other, s.packed.Index, s.packed.Value)
	s.clearViolated()
	first, heads := s.factor.InUse()
	for k, j := range heads {
		if j >= 0 {
			v, change := &s.vars[j], s.other.Value[first+k]
			v.value -= change
			objective -= s.cost[j] * change
			s.watch(j, v)
		}
	}
	s.objective = objective
}

// computeResidual sets s.packed to [A I]·x, by row, and returns the objective.
func (s *Simplex) computeResidual() (objective float64) {
	for j := range s.vars[:s.n] {
		if x := s.vars[j].value; x != 0 {
			index, value := s.columns.At(int32(j))
			sparse.AddTo(s.byRow, x, index, value)
			objective += s.cost[j] * x
		}
	}
	s.packed.Clear()
	logicals := s.vars[s.n:]
	for i, sum := range s.byRow {
		objective += s.cost[s.n+i] * logicals[i].value
		if sum += logicals[i].value; sum != 0 {
			s.packed.Append(int32(i), sum)
		}
	}
	clear(s.byRow)
	return objective
}

// outside reports whether the value is beyond a bound by more than the tolerance.
func (v *variable) outside() bool {
	tolerance := float64(v.tolerance)
	return v.lower-v.value > tolerance || v.value-v.upper > tolerance
}

// watch lists basic variable j if it is out of bounds.
func (s *Simplex) watch(j int32, v *variable) {
	if v.outside() && !v.listed {
		v.listed = true
		s.violated = append(s.violated, j)
	}
}

func (s *Simplex) clearViolated() {
	for _, j := range s.violated {
		s.vars[j].listed = false
	}
	s.violated = s.violated[:0]
}

func (s *Simplex) primalFeasible() bool {
	for _, j := range s.violated {
		if v := &s.vars[j]; v.state == Basic && v.outside() {
			return false
		}
	}
	return true
}
