package lp

import "math"

// Tolerances apply to the scaled problem, whose coefficients are near 1.
const (
	// primalTolerance is how far a value may pass its bound, both scaled and in the model's units.
	primalTolerance = 1e-7
	// dualTolerance is how far a reduced cost may have the wrong sign, likewise.
	dualTolerance = 1e-7
	// finestTolerance is as far as scaling may tighten those two: below it lies rounding error.
	finestTolerance = 1e-9

	// freshPivot is the smallest entry that the ratio tests consider with a new factorisation,
	// and wornPivot the smallest once updates have added their error.
	freshPivot = 1e-9
	wornPivot  = 1e-7
	// lastResortPivot is the smallest entry considered when nothing else can move a violated variable.
	lastResortPivot = 1e-11
	// pivotMismatch is the relative difference between the pivot as computed from its row and from its
	// column at which the factorisation is rebuilt, and pivotNonsense that at which the pivot is refused.
	pivotMismatch = 1e-7
	pivotNonsense = 1e-2

	// farBound is the size from which rounding at a bound would swamp the tolerances. A variable is put on
	// such a bound only when an iteration takes it there.
	farBound = 1e8
	// noise is the size below which a computed entry of the tableau counts as zero.
	noise = 1e-14
	// smallestWeight keeps a steepest-edge weight positive in spite of cancellation.
	smallestWeight = 1e-4
	// perturbation is the relative size of the random changes that break ties.
	perturbation = 2e-6

	// sparseThreshold is the least ratio of an LU pivot to the largest entry of its column,
	// and safeThreshold that ratio once a solve has met numerical trouble.
	sparseThreshold = 0.1
	safeThreshold   = 0.7
)

// primalToleranceAt returns the scaled primal tolerance of a variable with the given scale.
func primalToleranceAt(scale float64) float32 {
	return float32(min(primalTolerance, max(finestTolerance, primalTolerance/scale)))
}

// dualToleranceOf returns the scaled dual tolerance of variable j.
func (s *Simplex) dualToleranceOf(j int32) float64 {
	if scale := s.scale[j] * math.Abs(s.costScale); scale < 1 {
		return max(finestTolerance, dualTolerance*scale)
	}
	return dualTolerance
}
