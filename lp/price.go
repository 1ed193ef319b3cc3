package lp

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// computePivotRow sets pivotRow to inverseRow·[A I], over the variables that may enter and
// the nonbasic logicals. It takes the way that suits the number of entries in the rows involved.
func (s *Simplex) computePivotRow() {
	y := &s.inverseRow
	s.pivotRow.Clear()
	work := 0
	for k, i := range y.Index {
		work += s.rows.Len(i)
		if j := int32(s.n) + i; s.vars[j].state != Basic {
			s.pivotRow.Append(j, y.Value[k])
		}
	}
	switch {
	case 4*work > 3*s.entries+8*s.n:
		s.priceByColumn()
	case 4*work > s.n:
		s.priceByRow()
	default:
		s.priceHypersparse()
	}
}

func (s *Simplex) priceByColumn() {
	y := &s.inverseRow
	for k, i := range y.Index {
		s.byRow[i] = y.Value[k]
	}
	for j, move := range s.move[:s.n] {
		if move != stay {
			index, value := s.columns.At(int32(j))
			s.byColumn[j] = sparse.Dot(index, value, s.byRow)
		}
	}
	clear(s.byRow)
	s.collect(0, s.n)
}

func (s *Simplex) priceByRow() {
	y := &s.inverseRow
	for k, i := range y.Index {
		index, value := s.rows.At(i)
		sparse.AddTo(s.byColumn, y.Value[k], index, value)
	}
	s.collect(0, s.n)
}

func (s *Simplex) priceHypersparse() {
	y := &s.inverseRow
	for k, i := range y.Index {
		index, value := s.rows.At(i)
		s.marks.AddTo(s.byColumn, y.Value[k], index, value)
	}
	for b := s.marks.Next(0); b >= 0; b = s.marks.Next(b + 1) {
		s.collect(b*sparse.Block, min((b+1)*sparse.Block, s.n))
		s.marks[b] = 0
	}
}

// collect moves a range of byColumn to the pivot row, leaving out noise and variables that cannot enter.
func (s *Simplex) collect(from, to int) {
	out := &s.pivotRow
	count, room := len(out.Index), len(out.Index)+to-from
	index, value := slices.Grow(out.Index, to-from)[:room], slices.Grow(out.Value, to-from)[:room]
	alphas, moves := s.byColumn[from:to], s.move[from:to]
	for k, alpha := range alphas {
		index[count], value[count] = int32(from+k), alpha
		count += sparse.One(math.Abs(alpha) > noise) & sparse.One(moves[k] != stay)
	}
	clear(alphas)
	out.Index, out.Value = index[:count], value[:count]
}
