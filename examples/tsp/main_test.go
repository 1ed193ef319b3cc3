package main

import (
	"math"
	"slices"
	"testing"

	"github.com/flowtree/flowtree/bnb"
)

// heldKarp finds the length of a shortest tour by dynamic programming over the sets of cities visited.
func heldKarp(cities []city) float64 {
	home, others := cities[0], cities[1:]
	shortest := make([][]float64, 1<<len(others)) // by set, and the city at which the path ends
	for set := range shortest {
		shortest[set] = slices.Repeat([]float64{math.Inf(1)}, len(others))
		for last := range others {
			if before := set &^ (1 << last); set == 1<<last {
				shortest[set][last] = distance(home, others[last])
			} else if before != set {
				for k, length := range shortest[before] {
					shortest[set][last] = min(shortest[set][last], length+distance(others[k], others[last]))
				}
			}
		}
	}
	best := math.Inf(1)
	for last, length := range shortest[len(shortest)-1] {
		best = min(best, length+distance(others[last], home))
	}
	return best
}

func TestToursAreShortest(t *testing.T) {
	lazy := int64(0)
	for seed := range 33 {
		cities := scatter(3+seed%11, uint64(seed))
		tour, result, err := shortestTour(t.Context(), cities)
		if err != nil || result.Status != bnb.Optimal || len(tour) != len(cities) {
			t.Fatalf("seed %d: %v with the tour %v, error %v", seed, result.Status, tour, err)
		}
		length := 0.0
		for k, i := range tour {
			length += distance(cities[i], cities[tour[(k+1)%len(tour)]])
		}
		if want := heldKarp(cities); length != want || result.Objective != want {
			t.Errorf("seed %d: length %v and objective %v, want %v", seed, length, result.Objective, want)
		}
		lazy += result.LazyCuts
	}
	if lazy == 0 {
		t.Error("no subtour was ever cut off")
	}
}
