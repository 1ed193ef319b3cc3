package lp

import (
	"context"
	"fmt"
	"math"

	"github.com/flowtree/flowtree/lp/internal/lu"
	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// probeIterations is the most iterations that a probe makes.
const probeIterations = 100

// BoundChange gives a variable new bounds.
type BoundChange struct {
	Var          Var
	Lower, Upper float64
}

// snapshot is what a probe changes.
type snapshot struct {
	vars      []variable
	reduced   []float64
	move      []int8
	violated  []int32
	objective float64
	crossed   int
	factor    lu.Checkpoint
}

// Probe tries out bound changes: it makes at most 100 dual iterations under them, and then puts the
// solver back as it was, the last Solution included. It is meant for strong branching after an optimal
// solve. Only Status, Iterations and Objective, which is a proven bound, are set in the result.
// Numerical trouble ends a probe with status [Limit].
func (s *Simplex) Probe(ctx context.Context, limits Limits, changes ...BoundChange) (Solution, error) {
	for _, c := range changes {
		if err := checkBounds("variable", int(c.Var), s.n, c.Lower, c.Upper); err != nil {
			return Solution{}, err
		}
	}
	if limits.Iterations <= 0 || limits.Iterations > probeIterations {
		limits.Iterations = probeIterations
	}
	if err := s.begin(ctx, limits); err != nil {
		return Solution{}, err
	}
	defer s.finish()
	if !s.prepareProbe() {
		return Solution{Status: Limit, Objective: s.unscaleObjective(math.Inf(-1))}, nil
	}
	s.save()
	defer s.restore(s.solved)

	s.run.probing = true
	status := Infeasible
	if s.applyChanges(changes) {
		status = s.dual(true)
	}
	bound := s.boundAt(status)
	if status == failed || status == Optimal && !s.nearTrueObjective(bound) {
		status = Limit
	}
	return Solution{Status: status, Objective: s.unscaleObjective(bound), Iterations: s.run.iterations}, nil
}

// prepareProbe brings the factorisation, with room for the probe's updates, and the point up to date.
// It returns false if the context ends.
func (s *Simplex) prepareProbe() bool {
	if !s.factored || s.factor.Room() < s.run.iterationLimit {
		if !s.refactor() {
			s.solved = false
			return false
		}
	}
	if !s.solved || !s.dualsCurrent {
		s.computeDuals()
		s.placeAll()
		s.computeValues()
	}
	return true
}

// applyChanges sets bounds and keeps the point in step with them. It returns false if bounds cross.
func (s *Simplex) applyChanges(changes []BoundChange) bool {
	solved := s.solved
	for _, c := range changes {
		s.setBounds(int(c.Var), c.Lower, c.Upper)
	}
	if s.crossed > 0 {
		return false
	}
	if !solved {
		s.forceDualFeasible()
		s.computeValues()
	}
	s.packed.Clear()
	for _, c := range changes {
		j, v := int32(c.Var), &s.vars[c.Var]
		if v.state == Basic {
			s.watch(j, v)
			continue
		}
		before := v.value
		feasible := s.placeByCost(j)
		if v.value != before {
			s.noteMove(j, v.value-before)
		}
		if !feasible {
			s.shiftToFeasible(j)
		}
	}
	if len(s.packed.Index) > 0 {
		s.followMoves()
	}
	return true
}

// nearTrueObjective reports whether the bound meets the objective of the present point.
func (s *Simplex) nearTrueObjective(bound float64) bool {
	objective := s.trueObjective()
	return objective-bound <= dualTolerance*(1+math.Abs(objective))
}

func (s *Simplex) save() {
	to := &s.saved
	to.vars = append(to.vars[:0], s.vars...)
	to.reduced = append(to.reduced[:0], s.reduced...)
	to.move = append(to.move[:0], s.move...)
	to.violated = append(to.violated[:0], s.violated...)
	to.objective, to.crossed, to.factor = s.objective, s.crossed, s.factor.Checkpoint()
}

func (s *Simplex) restore(solved bool) {
	from := &s.saved
	s.vars, from.vars = from.vars, s.vars
	s.reduced, from.reduced = from.reduced, s.reduced
	s.move, from.move = from.move, s.move
	s.violated, from.violated = from.violated, s.violated
	s.objective, s.crossed = from.objective, from.crossed
	s.factor.Undo(from.factor)
	s.restoreCosts()
	s.dualsCurrent, s.solved = true, solved
}

// TableauRow writes the row of the simplex tableau in which v is basic. With r the row activities,
//
//	x[v] + Σ vars[j]·x[j] + Σ rows[i]·r[i] = 0
//
// holds for every x, and the coefficients of basic variables (v too) and basic rows are 0.
// The slices must have one entry per variable and per row.
func (s *Simplex) TableauRow(v Var, vars, rows []float64) error {
	if err := checkIndex("variable", int(v), s.n); err != nil {
		return err
	}
	if len(vars) != s.n || len(rows) != s.height() {
		return fmt.Errorf("%w: room for %d variables and %d rows, in a problem of %d and %d",
			ErrInvalid, len(vars), len(rows), s.n, s.height())
	}
	if !s.factored {
		s.run = run{ctx: context.Background()}
		s.refactor()
	}
	if s.vars[v].state != Basic {
		return fmt.Errorf("%w: variable %d is not basic", ErrInvalid, v)
	}
	clear(vars)
	clear(rows)
	s.solveLeaving(int32(v))
	for k, i := range s.inverseRow.Index {
		if logical := s.n + int(i); s.vars[logical].state != Basic {
			y := s.inverseRow.Value[k] * s.scale[v]
			rows[i] = y / s.scale[logical]
			index, value := s.rows.At(i)
			sparse.AddTo(vars, y, index, value)
		}
	}
	for j, alpha := range vars {
		if s.vars[j].state == Basic {
			vars[j] = 0
		} else if alpha != 0 {
			vars[j] = alpha / s.scale[j]
		}
	}
	return nil
}
