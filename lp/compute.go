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
	for slot, j := range s.factor.Head {
		if j >= 0 {
			v := &s.vars[j]
			v.slot, v.state, s.move[j] = int32(slot), Basic, stay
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
	if gain > finestTolerance && gain > s.dualToleranceOf(j) {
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
	for j := range s.vars {
		if s.vars[j].state == Basic {
			s.move[j] = stay
		} else if !s.placeByCost(int32(j)) {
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
	for _, j := range s.factor.Head {
		if j >= 0 && s.reduced[j] != 0 {
			s.dualError = max(s.dualError, math.Abs(s.reduced[j]))
			s.reduced[j] = 0
		}
	}
	s.dualsCurrent = true
}

// computeValues sets the basic variables to −B⁻¹N·x_N.
func (s *Simplex) computeValues() {
	for _, j := range s.factor.Head {
		if j >= 0 {
			s.vars[j].value = 0
		}
	}
	s.refineValues()
}

// refineValues takes B⁻¹·[A I]·x from the basic variables, and finds the objective and the violations.
func (s *Simplex) refineValues() {
	s.computeResidual()
	s.factor.Solve(&s.other, s.packed.Index, s.packed.Value)
	for _, slot := range s.other.Slots {
		s.vars[s.factor.Head[slot]].value -= s.other.Value[slot]
	}
	s.clearViolated()
	objective := 0.0
	for j := range s.vars {
		v := &s.vars[j]
		objective += s.cost[j] * v.value
		if v.outside() && v.state == Basic {
			v.listed = true
			s.violated = append(s.violated, int32(j))
		}
	}
	s.objective = objective
}

// computeResidual sets s.packed to [A I]·x, by row.
func (s *Simplex) computeResidual() {
	for j := range s.vars[:s.n] {
		if x := s.vars[j].value; x != 0 {
			index, value := s.columns.At(int32(j))
			sparse.AddTo(s.byRow, x, index, value)
		}
	}
	s.packed.Clear()
	logicals := s.vars[s.n:]
	for i, sum := range s.byRow {
		if sum += logicals[i].value; sum != 0 {
			s.packed.Append(int32(i), sum)
		}
	}
	clear(s.byRow)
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

// computePivotRow sets pivotRow to inverseRow·[A I], over the variables that may enter and
// the nonbasic logicals.
func (s *Simplex) computePivotRow() {
	y, out := &s.inverseRow, &s.pivotRow
	out.Clear()
	work := 0
	for k, i := range y.Index {
		work += s.rows.Len(i)
		if j := int32(s.n) + i; s.vars[j].state != Basic {
			out.Append(j, y.Value[k])
		}
	}
	if 3*work > 2*s.entries {
		s.priceByColumn()
	} else {
		s.priceByRow()
	}
}

func (s *Simplex) priceByColumn() {
	y := &s.inverseRow
	for k, i := range y.Index {
		s.byRow[i] = y.Value[k]
	}
	for j, move := range s.move[:s.n] {
		if move == stay {
			continue
		}
		index, value := s.columns.At(int32(j))
		if alpha := sparse.Dot(index, value, s.byRow); math.Abs(alpha) > noise {
			s.pivotRow.Append(int32(j), alpha)
		}
	}
	clear(s.byRow)
}

func (s *Simplex) priceByRow() {
	y := &s.inverseRow
	for k, i := range y.Index {
		index, value := s.rows.At(i)
		s.marks.AddTo(s.byColumn, y.Value[k], index, value)
	}
	for b := s.marks.Next(0); b >= 0; b = s.marks.Next(b + 1) {
		block := (*[sparse.Block]float64)(s.byColumn[b*sparse.Block:])
		for k, alpha := range block {
			if j := b*sparse.Block + k; math.Abs(alpha) > noise && s.move[j] != stay {
				s.pivotRow.Append(int32(j), alpha)
			}
		}
		clear(block[:])
		s.marks[b] = 0
	}
}
