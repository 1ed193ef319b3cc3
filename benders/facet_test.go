package benders

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/flowtree/flowtree/tree"
)

// eachVertex visits every integer (b, w) of H≤ that has labels on leaves alone,
// as the proof of Theorem 1 assumes.
func eachVertex(pt Point, n int, visit func()) {
	if n == len(pt.Labels) {
		visit()
		return
	}
	choices := pt.Labels[n]
	if n < len(pt.Splits) {
		choices = pt.Splits[n]
	}
	eachVertex(pt, n+1, visit)
	for j := range choices {
		choices[j] = 1
		eachVertex(pt, n+1, visit)
		choices[j] = 0
	}
}

// vertex is an integer (b, w) with the greatest g that (8.2) allows there.
type vertex struct {
	point Point
	flows []float64
}

func vertices(p *tree.Problem) []vertex {
	var all []vertex
	pt := zeroPoint(p)
	eachVertex(pt, 1, func() {
		v := vertex{point: zeroPoint(p)}
		for n := range pt.Labels {
			copy(v.point.Labels[n], pt.Labels[n])
			if n < len(pt.Splits) {
				copy(v.point.Splits[n], pt.Splits[n])
			}
		}
		for row := range p.Labels {
			v.flows = append(v.flows, maxFlow(p, pt, row))
		}
		all = append(all, v)
	})
	return all
}

// faceRank returns the affine rank of the integer points of H≤ that meet the cut
// with equality, and the number of coordinates.
func faceRank(t *testing.T, all []vertex, cut Cut) (rank, coordinates int) {
	var gram *mat.SymDense
	for _, v := range all {
		capacity := cut.capacity(v.point)
		if capacity < v.flows[cut.Row] {
			t.Fatalf("%+v is not valid", cut)
		}
		if capacity > v.flows[cut.Row] {
			continue
		}
		bw := slices.Concat(slices.Concat(v.point.Splits[1:]...), slices.Concat(v.point.Labels[len(v.point.Splits):]...))
		// The points with at most one other g at 1 span all the rest.
		for other, flow := range v.flows {
			g := make([]float64, len(v.flows))
			g[other], g[cut.Row] = flow, capacity
			x := slices.Concat([]float64{1}, bw, g)
			if gram == nil {
				gram, coordinates = mat.NewSymDense(len(x), nil), len(x)-1
			}
			gram.SymRankOne(gram, 1, mat.NewVecDense(len(x), x))
		}
	}
	var svd mat.SVD
	if !svd.Factorize(gram, mat.SVDNone) {
		t.Fatal("the SVD failed")
	}
	return svd.Rank(1e-10), coordinates
}

// Theorem 1: a face of a full-dimensional polytope is a facet when it holds as
// many affinely independent points as there are coordinates.
func TestTheorem1(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	checked := 0
	for _, size := range [][3]int{{1, 2, 1}, {3, 3, 1}, {2, 2, 2}, {2, 2, 2}, {3, 2, 2}} {
		p := randomProblem(r, 4, size[0], size[1], size[2])
		all := vertices(p)
		for range 6 {
			pt := zeroPoint(p)
			for n := 1; n < len(pt.Labels); n++ {
				if n < len(pt.Splits) {
					pt.Splits[n][r.IntN(p.X.Features())] = 1
				} else {
					pt.Labels[n][r.IntN(p.Classes)] = 1
				}
			}
			cuts, err := Separate(context.Background(), p, pt)
			if err != nil {
				t.Fatal(err)
			}
			for _, cut := range cuts {
				if rank, want := faceRank(t, all, cut); rank != want {
					t.Errorf("%+v holds %d affinely independent points, a facet has %d", cut, rank, want)
				}
				checked++
			}
		}
	}
	if checked < 40 {
		t.Errorf("only %d cuts were checked", checked)
	}
}

// The min-cut (9) of Example 1, which a general algorithm may return, is no facet.
func TestWeakCutIsNoFacet(t *testing.T) {
	p := randomProblem(rand.New(rand.NewPCG(5, 6)), 2, 1, 2, 1)
	weak := Cut{Class: p.Labels[0], Nodes: []int{1, 2, 3}}
	if rank, facet := faceRank(t, vertices(p), weak); rank >= facet {
		t.Errorf("the weak cut has rank %d of %d", rank, facet)
	}
}
