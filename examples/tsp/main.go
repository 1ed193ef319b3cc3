// Tsp finds a shortest round trip through random cities.
//
//	go run ./examples/tsp [-cities 60] [-seed 1] [-time 60s]
//
// The model only says that each city has two roads, which a set of separate loops satisfies too. The rows
// that forbid those are far too many to write down, so they are lazy constraints.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
)

func main() {
	count := flag.Int("cities", 60, "number of cities, at least 3")
	seed := flag.Uint64("seed", 1, "seed of their places")
	limit := flag.Duration("time", time.Minute, "time limit")
	flag.Parse()
	log.SetFlags(0)
	if *count < 3 {
		log.Fatal("a round trip needs at least 3 cities")
	}

	ctx, cancel := context.WithTimeout(context.Background(), *limit)
	defer cancel()
	tour, result, err := shortestTour(ctx, scatter(*count, *seed))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: length %v, bound %v, %d nodes, %d subtour cuts\n",
		result.Status, result.Objective, result.Bound, result.Nodes, result.LazyCuts+result.Cuts)
	fmt.Println(tour)
}

type city struct{ x, y float64 }

func scatter(count int, seed uint64) []city {
	random := rand.New(rand.NewPCG(seed, 0))
	cities := make([]city, count)
	for i := range cities {
		cities[i] = city{1000 * random.Float64(), 1000 * random.Float64()}
	}
	return cities
}

func distance(a, b city) float64 { return math.Round(math.Hypot(a.x-b.x, a.y-b.y)) }

// shortestTour returns the cities in the order of the best tour found.
func shortestTour(ctx context.Context, cities []city) ([]int, bnb.Result, error) {
	var m bnb.Model
	road := make(roads, len(cities))
	for i := range road {
		road[i] = make([]lp.Var, len(cities))
		for j := range i {
			road[i][j] = m.AddBinary("", distance(cities[i], cities[j]))
			road[j][i] = road[i][j]
		}
	}
	for i := range road {
		m.AddRow(lp.Equal(append(lp.Sum(road[i][:i]...), lp.Sum(road[i][i+1:]...)...), 2))
	}
	m.Lazy = append(m.Lazy, road)
	m.Separators = append(m.Separators, road)

	// Any order is a tour, so starting from one means that even an early stop has an answer.
	start := make([]float64, len(m.Vars))
	for i := range road {
		start[road[i][(i+1)%len(road)]] = 1
	}
	result, err := bnb.Solve(ctx, &m, bnb.Options{Start: start, NoCuts: true})
	if err != nil {
		return nil, result, err
	}
	return road.groups(result.Values, 0.5)[0], result, nil
}

// roads holds, for each pair of cities, the variable that is 1 if the tour goes from one to the other.
type roads [][]lp.Var

// Check rejects a set of loops, with a row against each.
func (r roads) Check(_ context.Context, _ *bnb.Node, values []float64) ([]lp.Row, error) {
	return r.subtourRows(r.groups(values, 0.5)), nil
}

// Separate tries the same rows on a fractional point, which saves most of the branching.
// The solver keeps only those that are violated.
func (r roads) Separate(_ context.Context, node *bnb.Node) ([]bnb.Cut, error) {
	var cuts []bnb.Cut
	for _, least := range []float64{1e-6, 0.34, 0.51} {
		for _, row := range r.subtourRows(r.groups(node.Values, least)) {
			cuts = append(cuts, bnb.Cut{Row: row})
		}
	}
	return cuts, nil
}

// subtourRows says of each group S that it has at most |S| − 1 roads inside it.
// A group with most of the cities is left out: the rows of the others do its work with fewer terms.
func (r roads) subtourRows(groups [][]int) []lp.Row {
	var rows []lp.Row
	for _, group := range groups {
		if 2*len(group) > len(r) {
			continue
		}
		var inside []lp.Var
		for k, i := range group {
			for _, j := range group[:k] {
				inside = append(inside, r[i][j])
			}
		}
		rows = append(rows, lp.AtMost(lp.Sum(inside...), float64(len(group)-1)))
	}
	return rows
}

// groups returns the sets of cities that are joined by roads with at least the given value.
// Each is in depth-first order, which for a loop is the order of travel.
func (r roads) groups(values []float64, least float64) [][]int {
	seen := make([]bool, len(r))
	var visit func(i int, group []int) []int
	visit = func(i int, group []int) []int {
		seen[i], group = true, append(group, i)
		for j, v := range r[i] {
			if !seen[j] && values[v] >= least {
				group = visit(j, group)
			}
		}
		return group
	}
	var groups [][]int
	for i := range r {
		if !seen[i] {
			groups = append(groups, visit(i, nil))
		}
	}
	return groups
}
