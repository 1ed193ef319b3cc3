package lp

import "math"

// The dual simplex changes costs, and the primal bounds, to break ties and to absorb small infeasibilities.
// Both are put back before any answer is given.

// perturbCosts moves the reduced cost of each nonbasic variable away from zero by a small random amount.
func (s *Simplex) perturbCosts() {
	for j, move := range s.move {
		if move == up || move == down {
			size := perturbation * (1 + math.Abs(s.trueCost[j])) * (1 + s.uniform())
			s.shiftCost(int32(j), float64(move)*size)
		}
	}
	s.run.perturbed = true
}

// shiftCost changes the cost of nonbasic variable j, which leaves the duals as they are.
func (s *Simplex) shiftCost(j int32, change float64) {
	s.cost[j] += change
	s.reduced[j] += change
	s.objective += change * s.vars[j].value
	s.costsAltered = true
}

// shiftToFeasible changes the cost of nonbasic variable j so that it is dual feasible where it stands.
func (s *Simplex) shiftToFeasible(j int32) {
	target := 0.0
	if s.move[j] != either {
		target = float64(s.move[j]) * dualTolerance * (1 + s.uniform())
	}
	s.shiftCost(j, target-s.reduced[j])
}

// forceDualFeasible shifts the costs of dual infeasible variables, or moves them to their other bound if
// the shift would be large. The basic values have to be computed afterwards.
func (s *Simplex) forceDualFeasible() {
	const largeShift = 1e-4
	for j := range int32(len(s.vars)) {
		if gain := s.dualViolation(j); gain > 0 && (gain < largeShift || !s.placeByCost(j)) {
			s.shiftToFeasible(j)
		}
	}
}

func (s *Simplex) restoreCosts() {
	if s.costsAltered {
		copy(s.cost, s.trueCost)
		s.costsAltered, s.dualsCurrent = false, false
	}
}

// perturbBounds widens the bounds of each basic variable by a small random amount.
func (s *Simplex) perturbBounds() {
	for j := range s.vars {
		if v := &s.vars[j]; v.state == Basic {
			size := 5 * float64(v.tolerance) * (1 + s.uniform())
			v.lower -= size
			v.upper += size
		}
	}
}

func (s *Simplex) saveBounds() {
	s.bounds = s.bounds[:0]
	for j := range s.vars {
		s.bounds = append(s.bounds, [2]float64{s.vars[j].lower, s.vars[j].upper})
	}
}

// restoreBounds undoes the changes since saveBounds. The basic values have to be computed afterwards.
func (s *Simplex) restoreBounds() {
	for j, b := range s.bounds {
		v := &s.vars[j]
		v.lower, v.upper = b[0], b[1]
		if v.state != Basic {
			s.place(int32(j))
		}
	}
}
