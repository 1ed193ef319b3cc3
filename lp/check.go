package lp

import "math"

// Residuals measures how far a solution is from proving itself optimal. All are 0 in exact arithmetic.
type Residuals struct {
	// Primal is the largest violation of a bound or row, or error in an activity,
	// relative to 1 + the largest term involved.
	Primal float64
	// Dual is the largest dual or reduced cost whose sign needs a bound that is absent, or error in a
	// reduced cost, relative to 1 + the largest term involved.
	Dual float64
	// Gap is the largest difference among the stated objective, that of the values and that of the duals,
	// relative to 1 + |objective|.
	Gap float64
}

// Within reports whether no residual exceeds the tolerance.
func (r Residuals) Within(tolerance float64) bool {
	return r.Primal <= tolerance && r.Dual <= tolerance && r.Gap <= tolerance
}

// Check computes the residuals of an optimal solution from the model alone, sharing nothing with the
// solver that found it. They are infinite if the solution does not fit the model.
func (m *Model) Check(s *Solution) Residuals {
	if s == nil || m.Validate() != nil || s.Status != Optimal ||
		len(s.Values) != len(m.Vars) || len(s.ReducedCosts) != len(m.Vars) ||
		len(s.Activities) != len(m.Rows) || len(s.Duals) != len(m.Rows) {
		return Residuals{math.Inf(1), math.Inf(1), math.Inf(1)}
	}
	const remote = 1e6 // a bound this far from the value counts as absent
	var r Residuals
	dualObjective := m.Constant
	// account takes in one variable or row: its value, its bounds and the objective's slope along it.
	account := func(value, lower, upper, valueSize, slope, slopeSize float64) {
		lower, upper = widen(lower, upper)
		r.Primal = max(r.Primal, (lower-value)/(1+valueSize), (value-upper)/(1+valueSize))
		bound := lower
		if (slope < 0) == (m.Sense == Minimize) {
			bound = upper
		}
		if math.Abs(bound-value) > remote {
			r.Dual, bound = max(r.Dual, math.Abs(slope)/(1+slopeSize)), value
		}
		dualObjective += slope * bound
	}
	reduced, sizes := make([]float64, len(m.Vars)), make([]float64, len(m.Vars))
	for i, row := range m.Rows {
		size := 0.0
		for _, t := range row.Terms {
			size = max(size, math.Abs(t.Coef*s.Values[t.Var]))
			reduced[t.Var] -= s.Duals[i] * t.Coef
			sizes[t.Var] = max(sizes[t.Var], math.Abs(s.Duals[i]*t.Coef))
		}
		activity := row.Activity(s.Values)
		r.Primal = max(r.Primal, math.Abs(activity-s.Activities[i])/(1+size))
		account(activity, row.Lower, row.Upper, size, s.Duals[i], 0)
	}
	for j, v := range m.Vars {
		d, size := v.Objective+reduced[j], max(sizes[j], math.Abs(v.Objective))
		r.Dual = max(r.Dual, math.Abs(d-s.ReducedCosts[j])/(1+size))
		account(s.Values[j], v.Lower, v.Upper, math.Abs(s.Values[j]), d, size)
	}
	objective := m.Objective(s.Values)
	r.Gap = max(math.Abs(objective-s.Objective), math.Abs(objective-dualObjective)) / (1 + math.Abs(objective))
	return r
}
