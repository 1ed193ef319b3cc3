package lp

import (
	"math"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// This file has the steps that the dual and the primal simplex share.

// solveLeaving sets inverseRow to the row of B⁻¹ of basic variable j, and corrects and returns its weight.
func (s *Simplex) solveLeaving(j int32) float64 {
	v := &s.vars[j]
	s.factor.SolveLeaving(&s.inverseRow, v.slot)
	norm := 0.0
	for _, y := range s.inverseRow.Value {
		norm += y * y
	}
	v.weight = norm
	return norm
}

// solveEntering sets s.column to B⁻¹ times the column of variable j, and returns its values by slot.
func (s *Simplex) solveEntering(j int32) []float64 {
	index, value := s.columnOf(j)
	s.factor.SolveEntering(&s.column, index, value)
	return s.column.Value
}

// confirmPivot reports whether the pivot, as computed from its column and from its row, is fit for use.
// It marks the factorisation as suspect if a new one would help.
func (s *Simplex) confirmPivot(fromColumn, fromRow float64) bool {
	mismatch := math.Abs(fromColumn-fromRow) / math.Abs(fromColumn)
	if mismatch <= pivotMismatch {
		return true
	}
	if s.factor.Updates() > 0 {
		s.run.suspect = true
		return false
	}
	s.run.careful = true
	s.run.suspect = mismatch <= pivotNonsense
	return s.run.suspect
}

// exchange raises the entering variable by step and swaps it with the leaving one, which takes the given
// state. It needs inverseRow, pivotRow with its entry alpha, and column.
//
// With ρ the leaving row of B⁻¹, a the entering column and τ = B⁻¹ρ, the weights ‖eᵢᵀB⁻¹‖² become
//
//	wᵢ − 2(aᵢ/aₚ)τᵢ + (aᵢ/aₚ)²wₚ.
func (s *Simplex) exchange(leaving, entering int32, alpha, step float64, state State) {
	in, out := &s.vars[entering], &s.vars[leaving]
	s.objective += s.reduced[entering] * step
	if dualStep := s.reduced[entering] / alpha; dualStep != 0 {
		sparse.AddTo(s.reduced, -dualStep, s.pivotRow.Index, s.pivotRow.Value)
		s.reduced[leaving] = -dualStep
	}
	s.reduced[entering] = 0
	s.dualsCurrent = false

	s.factor.Solve(&s.other, s.inverseRow.Index, s.inverseRow.Value)
	vars, head := s.vars, s.factor.Head
	column, tau := s.column.Value[:len(head)], s.other.Value[:len(head)]
	pivot := column[out.slot]
	square, cross := out.weight/(pivot*pivot), -2/pivot
	for _, slot := range s.column.Slots {
		a, j := column[slot], head[slot]
		v := &vars[j]
		v.value -= step * a
		weight := v.weight + a*(a*square+cross*tau[slot])
		if !(weight >= 1) {
			// A logical's row of B⁻¹ has a 1 in it.
			if int(j) >= s.n {
				weight = 1
			} else if !(weight >= smallestWeight) {
				weight = smallestWeight
			}
		}
		v.weight = weight
		s.watch(j, v)
	}

	in.value += step
	in.state, in.weight, s.move[entering] = Basic, max(square, smallestWeight), stay
	in.slot = s.factor.Update(out.slot, entering, pivot)
	s.watch(entering, in)
	out.state, out.far, out.weight = state, true, square*pivot*pivot
	s.place(leaving)
	s.unbar()
	s.run.iterations++
}

// bar keeps variable j from being chosen until the basis changes.
func (s *Simplex) bar(j int32) {
	s.vars[j].barred = true
	s.run.barredCount++
}

func (s *Simplex) unbar() {
	if s.run.barredCount == 0 {
		return
	}
	for j := range s.vars {
		s.vars[j].barred = false
	}
	s.run.barredCount = 0
}
