package lp

import "math"

// The dual simplex keeps every reduced cost on the right side of zero. Each iteration sends one basic
// variable that is out of bounds to the bound it violates, and the objective, a bound on the optimum, rises.

// The number of iterations without progress after which ties are broken by perturbation:
// the first time in a solve, and again.
const (
	firstStall  = 3
	stallLength = 50
)

// runDual reaches primal feasibility, under costs that it may alter, and then returns Optimal.
func (s *Simplex) runDual(dualFeasible bool) Status {
	if !dualFeasible {
		if s.run.iterations == 0 {
			if status := s.dualPhaseOne(); status != Optimal {
				return status
			}
		}
		s.forceDualFeasible()
		s.computeValues()
	}
	return s.dual(true)
}

// dualPhaseOne minimises the sum of the dual infeasibilities. That is the same problem with each finite
// bound set to 0 and each infinite one to ±1, in which every basis can be made dual feasible by flips.
func (s *Simplex) dualPhaseOne() Status {
	const freeWeight = 1000 // draws free variables into the basis first
	s.saveBounds()
	for j := range s.vars {
		v := &s.vars[j]
		noLower, noUpper := v.lower <= -farBound, v.upper >= farBound
		switch {
		case noLower && noUpper:
			v.lower, v.upper = -freeWeight, freeWeight
		case noLower:
			v.lower, v.upper = -1, 0
		case noUpper:
			v.lower, v.upper = 0, 1
		default:
			v.lower, v.upper = 0, 0
		}
	}
	s.placeAll()
	s.computeValues()
	status := s.dual(false)
	for j := range s.vars {
		s.vars[j].far = false
	}
	s.restoreBounds()
	if status == Limit {
		return Limit
	}
	// Whatever else went wrong, shifting the costs makes this basis a start for the second phase.
	s.unbar()
	s.computeDuals()
	s.placeAll()
	return Optimal
}

// dual iterates from a dual feasible basis. The cutoff counts only if the bounds are the true ones.
func (s *Simplex) dual(trueBounds bool) Status {
	r := &s.run
	r.degenerate = 0
	for ; r.stepsLeft > 0; r.stepsLeft-- {
		if trueBounds && s.objective >= r.cutoff && s.provesCutoff() {
			return Cutoff
		}
		if r.interrupted() {
			if s.primalFeasible() {
				return Optimal
			}
			return Limit
		}
		if s.needsRebuild() && !s.rebuildDual() {
			return Limit
		}
		if r.stalled() {
			s.perturbCosts()
			r.degenerate = 0
		}
		leaving := s.chooseLeaving()
		if leaving < 0 {
			return s.tolerateBarred()
		}
		s.computePivotRow()
		entering, alpha, flips := s.chooseEntering(leaving, s.smallestPivot())
		if entering < 0 {
			if s.provesInfeasible(leaving, strictProof) {
				return Infeasible
			}
			if s.factor.Updates() > 0 {
				r.suspect = true
				continue
			}
			s.factor.SolveLeaving(&s.inverseRow, s.vars[leaving].slot)
			entering, alpha, flips = s.chooseEntering(leaving, lastResortPivot)
		}
		if entering >= 0 && s.confirmPivot(s.solveEntering(entering)[s.vars[leaving].slot], alpha) {
			s.dualPivot(leaving, entering, alpha, flips)
		} else if !r.suspect {
			s.factor.SolveLeaving(&s.inverseRow, s.vars[leaving].slot)
			if s.provesInfeasible(leaving, lenientProof) {
				return Infeasible
			}
			s.bar(leaving)
		}
	}
	return failed
}

// stalled reports whether it is time to perturb. A probe is too short to gain by it.
func (r *run) stalled() bool {
	return !r.probing && (r.degenerate >= stallLength || r.degenerate >= firstStall && !r.perturbed)
}

func (s *Simplex) needsRebuild() bool {
	if s.run.probing {
		return s.run.suspect || s.factor.Room() == 0
	}
	return s.run.suspect || s.factor.Worn(20*len(s.vars)+s.entries)
}

// rebuildDual recomputes everything from a new factorisation. It returns false if the run has to stop.
func (s *Simplex) rebuildDual() bool {
	if s.run.probing || !s.refactor() {
		return false
	}
	s.computeDuals()
	s.forceDualFeasible()
	s.computeValues()
	return true
}

func (s *Simplex) smallestPivot() float64 {
	if s.factor.Updates() == 0 {
		return freshPivot
	}
	return wornPivot
}

// excess returns by how much the value lies above the upper bound, or, as a negative number, below the lower.
func (v *variable) excess() float64 {
	if v.value > v.upper {
		return v.value - v.upper
	}
	return v.value - v.lower
}

// chooseLeaving returns the basic variable with the greatest excess²/weight, the steepest edge, or -1.
// It leaves that variable's row of B⁻¹ in inverseRow. The row gives the exact weight,
// and the choice is made again if the stored one was much too small.
func (s *Simplex) chooseLeaving() int32 {
	const maxRetries = 8
	for try := 0; ; try++ {
		leaving, best := int32(-1), 0.0
		kept := s.violated[:0]
		for _, j := range s.violated {
			v := &s.vars[j]
			if !v.outside() || v.state != Basic {
				v.listed = false
				continue
			}
			kept = append(kept, j)
			if v.weight == unknownWeight {
				s.weigh(j)
			}
			if excess := v.excess(); (excess*excess > best*v.weight || leaving < 0) && !v.barred {
				leaving, best = j, excess*excess/v.weight
			}
		}
		s.violated = kept
		if leaving < 0 {
			return -1
		}
		stored := s.vars[leaving].weight
		if exact := s.solveLeaving(leaving); stored >= exact/4 || try == maxRetries {
			return leaving
		}
	}
}

// tolerateBarred ends the dual simplex when no variable is left to choose. Violations that no pivot can
// remove, and that prove nothing, are rounding error if they are small and a failure if not.
func (s *Simplex) tolerateBarred() Status {
	const largestTolerated = 10 * primalTolerance
	for _, j := range s.violated {
		v := &s.vars[j]
		if math.Abs(v.excess()) > largestTolerated {
			return failed
		}
		v.tolerance, s.run.relaxed = float32(2*math.Abs(v.excess())), true
	}
	s.unbar()
	return Optimal
}

// dualPivot makes the iteration that the ratio test has chosen.
func (s *Simplex) dualPivot(leaving, entering int32, alpha float64, flips []candidate) {
	before := s.objective
	out := &s.vars[leaving]
	state, bound := AtLower, out.lower
	if out.value > out.upper {
		state, bound = AtUpper, out.upper
	}
	// The ratio test lets through a reduced cost that is slightly wrong. Stepping on it would go backwards.
	if step := s.reduced[entering] / alpha; step != 0 && (step > 0) != (state == AtUpper) {
		if math.Abs(step) > noise {
			s.shiftCost(entering, -s.reduced[entering])
		}
		s.reduced[entering] = 0
	}
	s.flip(flips)
	s.exchange(leaving, entering, alpha, (out.value-bound)/s.column.Value[out.slot], state)
	if s.objective-before > 1e-11*(1+math.Abs(before)) {
		s.run.degenerate = 0
	} else {
		s.run.degenerate++
	}
}

// flip moves nonbasic variables to their other bounds, and the basic variables along with them.
func (s *Simplex) flip(flips []candidate) {
	if len(flips) == 0 {
		return
	}
	s.packed.Clear()
	for _, c := range flips {
		v := &s.vars[c.variable]
		before := v.value
		v.state, v.far = AtLower+AtUpper-v.state, true
		s.place(c.variable)
		s.noteMove(c.variable, v.value-before)
	}
	s.followMoves()
}

// noteMove adds to s.packed the change in [A I]·x that a move of nonbasic variable j makes.
func (s *Simplex) noteMove(j int32, change float64) {
	s.objective += s.reduced[j] * change
	index, value := s.columnOf(j)
	first := len(s.packed.Index)
	s.packed.Index, s.packed.Value = append(s.packed.Index, index...), append(s.packed.Value, value...)
	for k := first; k < len(s.packed.Value); k++ {
		s.packed.Value[k] *= change
	}
}

// followMoves changes the basic variables to make up for the moves noted in s.packed.
func (s *Simplex) followMoves() {
	s.factor.Solve(&s.other, s.packed.Index, s.packed.Value)
	for _, slot := range s.other.Slots {
		j := s.factor.Head[slot]
		v := &s.vars[j]
		v.value -= s.other.Value[slot]
		s.watch(j, v)
	}
}
