package lp

import (
	"context"
	"fmt"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

func checkIndex(kind string, index, count int) error {
	if uint(index) >= uint(count) {
		return fmt.Errorf("%w: no %s %d among %d", ErrInvalid, kind, index, count)
	}
	return nil
}

func checkBounds(kind string, index, count int, lower, upper float64) error {
	if !validBounds(lower, upper) {
		return boundsError(label(kind, index, ""), lower, upper)
	}
	return checkIndex(kind, index, count)
}

func checkBasis(b Basis, vars, rows int) error {
	if len(b.Vars) != vars && len(b.Vars)+len(b.Rows) > 0 || len(b.Rows) > rows {
		return fmt.Errorf("%w: a basis of %d variables and %d rows, for a problem of %d and %d",
			ErrInvalid, len(b.Vars), len(b.Rows), vars, rows)
	}
	for _, states := range [][]State{b.Vars, b.Rows} {
		for _, state := range states {
			if state > AtUpper {
				return fmt.Errorf("%w: unknown state %d in a basis", ErrInvalid, state)
			}
		}
	}
	return nil
}

// SetBounds implements [Solver].
func (s *Simplex) SetBounds(v Var, lower, upper float64) error {
	if err := checkBounds("variable", int(v), s.n, lower, upper); err != nil {
		return err
	}
	s.setBounds(int(v), lower, upper)
	return nil
}

// SetRowBounds changes the bounds of a row.
func (s *Simplex) SetRowBounds(row int, lower, upper float64) error {
	if err := checkBounds("row", row, s.height(), lower, upper); err != nil {
		return err
	}
	s.setBounds(s.n+row, lower, upper)
	return nil
}

func (s *Simplex) setBounds(j int, lower, upper float64) {
	lower, upper = widen(lower, upper)
	lower, upper = lower/s.scale[j], upper/s.scale[j]
	if v := &s.vars[j]; v.lower != lower || v.upper != upper {
		s.crossed += crosses(lower, upper) - crosses(v.lower, v.upper)
		v.lower, v.upper, v.far = lower, upper, false
		s.solved = false
	}
}

// crosses returns 1 if the scaled bounds cross by more than rounding, and otherwise 0.
func crosses(lower, upper float64) int { return sparse.One(lower-upper > finestTolerance) }

// SetObjective changes the objective coefficient of a variable.
func (s *Simplex) SetObjective(v Var, coef float64) error {
	if err := checkIndex("variable", int(v), s.n); err != nil {
		return err
	}
	if !usable(coef) {
		return fmt.Errorf("%w: variable %d has objective coefficient %v", ErrInvalid, v, coef)
	}
	s.trueCost[v] = coef * s.scale[v] * s.costScale
	s.cost[v] = s.trueCost[v]
	s.dualsCurrent, s.solved = false, false
	return nil
}

// AddRows implements [Solver]. It extends the factorisation rather than building it again.
func (s *Simplex) AddRows(rows ...Row) error {
	if err := validateRows(rows, s.height(), s.n); err != nil {
		return err
	}
	if err := checkSize(len(s.vars)+len(rows), s.entries+countTerms(rows)); err != nil {
		return err
	}
	for k := range rows {
		row := s.appendRow(&rows[k])
		index, value := s.rows.At(row)
		s.packed.Clear()
		for p, j := range index {
			s.columns.Push(j, row, value[p])
			if v := &s.vars[j]; v.state == Basic {
				s.packed.Append(v.slot, value[p])
			}
		}
		if s.factored {
			logical := int32(s.n) + row
			s.vars[logical].slot = s.factor.AddRow(logical, s.packed.Index, s.packed.Value)
			s.factored = s.vars[logical].slot >= 0
		}
	}
	return nil
}

// appendRow stores a row by row only, with its terms merged and scaled, and makes its logical basic.
func (s *Simplex) appendRow(r *Row) int32 {
	for _, t := range r.Terms {
		s.byColumn[t.Var] = addCoefficients(s.byColumn[t.Var], t.Coef)
	}
	s.packed.Clear()
	for _, t := range r.Terms {
		if coef := s.byColumn[t.Var]; coef != 0 {
			s.packed.Append(int32(t.Var), coef*s.scale[t.Var])
			s.byColumn[t.Var] = 0
		}
	}
	factor, weight := rowScale(s.packed.Value), 1.0
	for p, j := range s.packed.Index {
		s.packed.Value[p] *= -factor
		if s.vars[j].state == Basic {
			weight = unknownWeight
		}
	}
	s.identities = append(s.identities, rowIdentity{uint32(s.n) + s.rowsAdded, hashRow(&s.packed)})
	s.rowsAdded++
	row := s.rows.Add()
	s.rows.Set(row, s.packed.Index, s.packed.Value)
	s.entries += len(s.packed.Index)

	s.vars = append(s.vars, variable{weight: weight, tolerance: primalToleranceAt(1 / factor)})
	s.scale = append(s.scale, 1/factor)
	s.trueCost = append(s.trueCost, 0)
	s.cost = append(s.cost, 0)
	s.reduced = append(s.reduced, 0)
	s.move = append(s.move, stay)
	s.byRow = append(s.byRow, 0)
	s.setBounds(len(s.vars)-1, r.Lower, r.Upper)
	s.solved = false
	return row
}

// RemoveRows implements [Solver]. Removing basic rows keeps the rest of the basis and its pricing weights.
// A call costs a pass over the matrix and a factorisation, so it pays to remove many rows at once.
func (s *Simplex) RemoveRows(rows ...int) error {
	if len(rows) == 0 {
		return nil
	}
	s.flags = sparse.Resize(s.flags, s.height())
	drop := s.flags
	for _, i := range rows {
		if err := checkIndex("row", i, s.height()); err != nil {
			return err
		}
		drop[i] = true
	}
	s.clearViolated()
	for i, dropped := range drop {
		if dropped {
			s.entries -= s.rows.Len(int32(i))
			s.crossed -= crosses(s.vars[s.n+i].lower, s.vars[s.n+i].upper)
		}
	}
	s.rows.Keep(drop)
	s.columns.Transpose(context.Background(), &s.rows, s.n, 2)
	s.vars = without(s.vars, drop)
	s.identities = without(s.identities, drop)
	s.scale = without(s.scale, drop)
	s.trueCost = without(s.trueCost, drop)
	s.cost = without(s.cost, drop)
	s.reduced = without(s.reduced, drop)
	s.move = without(s.move, drop)
	s.byRow = s.byRow[:s.height()]
	s.factored, s.solved = false, false
	return nil
}

// without deletes from the last len(drop) entries of list those that drop selects.
func without[T any](list []T, drop []bool) []T {
	first := len(list) - len(drop)
	kept := list[:first]
	for i, dropped := range drop {
		if !dropped {
			kept = append(kept, list[first+i])
		}
	}
	return kept
}

// Basis implements [Solver].
func (s *Simplex) Basis(dst *Basis) {
	if dst == nil {
		return
	}
	dst.Vars, dst.Rows = sparse.Resize(dst.Vars, s.n), sparse.Resize(dst.Rows, s.height())
	for j := range dst.Vars {
		dst.Vars[j] = s.vars[j].state
	}
	for i := range dst.Rows {
		dst.Rows[i] = s.vars[s.n+i].state
	}
	s.rememberWeights()
}

// SetBasis implements [Solver]. It keeps the factorisation if the same variables and rows stay basic.
func (s *Simplex) SetBasis(b Basis) error {
	if err := checkBasis(b, s.n, s.height()); err != nil {
		return err
	}
	s.solved = false
	if len(b.Vars) == 0 {
		s.startCold()
		return nil
	}
	changed := false
	for j := range s.vars {
		state := Basic
		if j < s.n {
			state = b.Vars[j]
		} else if j-s.n < len(b.Rows) {
			state = b.Rows[j-s.n]
		}
		v := &s.vars[j]
		if (state == Basic) != (v.state == Basic) {
			changed = true
		}
		v.state, v.far = state, v.far && v.state == state
	}
	if changed {
		s.factored = false
		s.recallWeights()
	}
	return nil
}

// startCold makes the logicals the basis, whose weights are all 1.
func (s *Simplex) startCold() {
	for j := range s.vars {
		v := &s.vars[j]
		v.weight, v.far = 1, false
		switch {
		case j >= s.n:
			v.state = Basic
		case -v.lower > v.upper:
			v.state = AtUpper
		default:
			v.state = AtLower
		}
	}
	s.factored = false
}
