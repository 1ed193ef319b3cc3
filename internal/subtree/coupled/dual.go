package coupled

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp"
)

// dual seeks the multipliers that give the least bound,
//
//	min_μ max_T objective(T) + Σ_j μ_j·(value_j(T) − limit_j)
//
// by cutting planes: the trees met so far stand in for all trees, within a box
// around the best μ so far. Any μ gives a true bound, so nothing but speed
// depends on how well this goes.
type dual struct {
	multipliers []float64
	trees       [][]int64 // vectors
}

const (
	// largestMultiplier is enough to expose a limit that is missed by one row in
	// a hundred million, and leaves a gain enough bits for the objective.
	largestMultiplier = 1e9
	// mostPlanes limits the size of the linear program.
	mostPlanes = 400
)

func (m *model) newDual() *dual { return &dual{multipliers: make([]float64, m.dims-1)} }

// fork returns a dual for another family of trees, which starts from the same
// multipliers.
func (d *dual) fork() *dual { return &dual{multipliers: d.multipliers} }

func (d *dual) add(vector []int64) {
	if !slices.ContainsFunc(d.trees, func(other []int64) bool { return slices.Equal(other, vector) }) {
		d.trees = append(d.trees[max(0, len(d.trees)+1-mostPlanes):], vector)
	}
}

// rowWorth returns about what one row adds to the scaled objective.
func (m *model) rowWorth() float64 { return (1 << precision) / 1.5 / float64(len(m.Labels)) }

// relax returns the round of the scope with the least bound that it finds in at
// most the given number of tries, or nil if it is stopped.
func (s *search) relax(sc scope, d *dual, tries int) *round {
	var best *round
	radius := 0.25
	for _, mu := range d.multipliers {
		radius = max(radius, math.Abs(mu)/2)
	}
	for multipliers := d.multipliers; ; tries-- {
		r := s.newRound(sc, multipliers, newCache(len(s.workers), s.memory/8))
		if len(sc.features) == s.usable {
			s.tighten(r.bound(r.ceiling()))
		}
		t, vector := s.maximize(r, r.need(s.target(s.model)))
		s.work += sc.valueWork()
		if t != nil {
			d.add(vector)
			s.offer(&s.finding, t, vector)
		}
		if s.halted() {
			return nil
		}
		bound := r.bound(r.best)
		if sc.whole {
			s.tighten(bound)
		}
		if t == nil || r.need(s.target(s.model)) > r.best {
			return r
		}
		if best == nil || bound < best.bound(best.best) {
			best, d.multipliers = r, multipliers
		}
		bound = best.bound(best.best)
		if tries <= 1 || s.dims == 1 || s.settled() || best.need(s.target(s.model)) > best.best {
			return best
		}
		if multipliers = s.nextMultipliers(d, &radius, bound-s.rowWorth()/16); multipliers == nil {
			return best
		}
	}
}

// nextMultipliers returns multipliers for which the trees so far promise a bound
// below worthwhile, or nil. It enlarges the box if that is in the way.
func (s *search) nextMultipliers(d *dual, radius *float64, worthwhile float64) []float64 {
	for {
		multipliers, promise := s.solveMaster(d, *radius)
		atEdge := false
		for j, mu := range multipliers {
			atEdge = atEdge || math.Abs(mu-d.multipliers[j]) > 0.999**radius
		}
		if atEdge = atEdge && *radius < largestMultiplier; atEdge {
			*radius *= 2
		}
		if promise < worthwhile {
			return multipliers
		} else if !atEdge || s.halted() {
			return nil
		}
		*radius *= 4
	}
}

// solveMaster returns the best multipliers within radius of the present ones, as
// far as the dual's trees tell, and their bound. That is +Inf if it fails.
func (s *search) solveMaster(d *dual, radius float64) ([]float64, float64) {
	// A thousand rows' worth keeps the tolerances of the solver out of the way.
	const unit = (1 << precision) / 1024
	var model lp.Model
	most := model.AddVar(lp.Variable{Lower: math.Inf(-1), Upper: math.Inf(1), Objective: 1})
	// μ = up − down, and each part is charged its own limit.
	parts := make([][2]lp.Var, s.dims-1)
	for j, mu := range d.multipliers {
		for side, limit := range [2]int64{-s.lower[1+j], s.upper[1+j]} {
			var part lp.Variable
			if centre := mu * float64(1-2*side); limit != unlimited {
				part = lp.Variable{Lower: max(centre-radius, 0), Upper: max(centre+radius, 0), Objective: float64(limit) / unit}
			}
			parts[j][side] = model.AddVar(part)
		}
	}
	for _, vector := range d.trees {
		terms := append(make([]lp.Term, 0, 2*s.dims), most.Times(1))
		for j, part := range parts {
			if value := float64(vector[1+j]) / unit; math.Abs(value) > 1e-7 {
				terms = append(terms, part[0].Times(-value), part[1].Times(value))
			}
		}
		model.Rows = append(model.Rows, lp.AtLeast(terms, float64(vector[0])/unit))
	}
	s.work += 1000 + int64(len(d.trees)*s.dims*s.dims)
	solution, err := lp.Solve(s.ctx, &model)
	if err != nil || solution.Status != lp.Optimal {
		return nil, math.Inf(1)
	}
	multipliers := make([]float64, len(parts))
	for j, part := range parts {
		for side, v := range part {
			multipliers[j] += float64(1-2*side) * min(max(solution.Values[v], 0), model.Vars[v].Upper)
		}
	}
	return multipliers, solution.Objective * unit
}
