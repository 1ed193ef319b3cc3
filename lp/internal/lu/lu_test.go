package lu

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// system is a random matrix and the factorisation of some of its columns.
type system struct {
	Factor
	a       sparse.Lists
	n, rows int
}

func newSystem(r *rand.Rand) *system {
	s := &system{rows: 1 + r.IntN(70)}
	s.n = 2 * s.rows
	s.a.Reset(s.n)
	length := 1 + r.IntN(8)
	for j := range int32(s.n) {
		for _, i := range r.Perm(s.rows)[:min(s.rows, r.IntN(length+1))] {
			s.a.Push(j, int32(i), []float64{1, -1, 2, 0.5}[r.IntN(4)])
		}
	}
	return s
}

func (s *system) column(j int32) ([]int32, []float64) {
	if int(j) < s.n {
		return s.a.At(j)
	}
	return []int32{j - int32(s.n)}, []float64{1}
}

func (s *system) dense(variables []int32) *mat.Dense {
	b := mat.NewDense(s.rows, len(variables), nil)
	for k, j := range variables {
		index, value := s.column(j)
		for p, i := range index {
			b.Set(int(i), k, value[p])
		}
	}
	return b
}

func (s *system) basis() []int32 {
	return slices.DeleteFunc(slices.Clone(s.Head), func(j int32) bool { return j < 0 })
}

// check multiplies the results of both solves by the basis.
func (s *system) check(t *testing.T, r *rand.Rand) {
	t.Helper()
	if len(s.basis()) != s.rows {
		t.Fatalf("%d basic variables for %d rows", len(s.basis()), s.rows)
	}
	var x Vector
	index, value := s.column(int32(r.IntN(s.n + s.rows)))
	s.Solve(&x, index, value)
	residual := make([]float64, s.rows)
	sparse.AddTo(residual, -1, index, value)
	for _, slot := range x.Slots {
		index, value := s.column(s.Head[slot])
		sparse.AddTo(residual, x.Value[slot], index, value)
	}

	var y sparse.Packed
	costs, byRow := make([]float64, s.n+s.rows), make([]float64, s.rows)
	for j := range costs {
		costs[j] = float64(r.IntN(4) / 3)
	}
	s.SolveTransposed(&y, costs)
	sparse.AddTo(byRow, 1, y.Index, y.Value)
	for _, j := range s.basis() {
		index, value := s.column(j)
		residual = append(residual, sparse.Dot(index, value, byRow)-costs[j])
	}
	for _, e := range residual {
		if !(math.Abs(e) < 1e-6) {
			t.Fatalf("residual %v after %d updates", e, s.Updates())
		}
	}
}

func (s *system) pivot(r *rand.Rand) {
	j := int32(r.IntN(s.n + s.rows))
	var x Vector
	index, value := s.column(j)
	s.SolveEntering(&x, index, value)
	if len(x.Slots) == 0 {
		return
	}
	if slot := x.Slots[r.IntN(len(x.Slots))]; math.Abs(x.Value[slot]) > 0.2 {
		s.SolveLeaving(&sparse.Packed{}, slot)
		s.Update(slot, j, x.Value[slot])
	}
}

func (s *system) addRow(r *rand.Rand) {
	var basic sparse.Packed
	for _, j := range r.Perm(s.n)[:min(s.n, 5)] {
		s.a.Push(int32(j), int32(s.rows), 1)
		if slot := slices.Index(s.Head, int32(j)); slot >= 0 {
			basic.Append(int32(slot), 1)
		}
	}
	s.AddRow(int32(s.n+s.rows), basic.Index, basic.Value)
	s.rows++
}

func TestSolvesSurviveEveryChange(t *testing.T) {
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 1))
		s := newSystem(r)
		var wanted []int32
		for _, j := range r.Perm(s.n + s.rows)[:1+r.IntN(2*s.rows)] {
			wanted = append(wanted, int32(j))
		}
		s.Build(context.Background(), &s.a, s.rows, wanted, 0.1)
		s.check(t, r)

		var svd mat.SVD
		svd.Factorize(s.dense(wanted), mat.SVDNone)
		kept := slices.DeleteFunc(s.basis(), func(j int32) bool { return !slices.Contains(wanted, j) })
		if rank := svd.Rank(1e-11); len(kept) != rank {
			t.Fatalf("seed %d: kept %d columns of a set of rank %d", seed, len(kept), rank)
		}

		for range 10 {
			s.pivot(r)
			s.pivot(r)
			s.addRow(r)
			s.check(t, r)
			before, checkpoint := s.basis(), s.Checkpoint()
			for range 5 {
				s.pivot(r)
			}
			s.check(t, r)
			s.Undo(checkpoint)
			if !slices.Equal(s.basis(), before) {
				t.Fatalf("seed %d: Undo left another basis", seed)
			}
			s.check(t, r)
		}
	}
}
