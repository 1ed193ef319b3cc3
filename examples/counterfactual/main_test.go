package main

import (
	"math"
	"testing"
)

func Example() {
	main()
	// Output:
	// map[debt:10 home:rented income:30] is approved at a cost of 5.0:
	//   income from 30 to 40
	//   debt from 10 to 5
	// map[debt:25 home:shared income:40] is approved at a cost of 5.0:
	//   home from shared to owned
	// map[debt:20 home:rented income:60] is approved at a cost of 3.0:
	//   income from 60 to 70
}

func distance(from, to map[string]any) (cost float64) {
	for _, col := range columns {
		if from[col.name] != to[col.name] {
			cost += col.cost(from[col.name], to[col.name])
		}
	}
	return cost
}

func TestAgainstEveryRow(t *testing.T) {
	model, err := fit(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var rows []map[string]any
	for _, income := range columns[0].values {
		for _, debt := range columns[1].values {
			for _, home := range columns[2].values {
				rows = append(rows, map[string]any{"income": income, "debt": debt, "home": home})
			}
		}
	}
	predict := func(row map[string]any) string {
		class, err := model.PredictRow(row)
		if err != nil {
			t.Fatal(err)
		}
		return class
	}
	for _, row := range rows {
		for _, wanted := range model.Classes() {
			least := math.Inf(1)
			for _, other := range rows {
				if predict(other) == wanted {
					least = min(least, distance(row, other))
				}
			}
			changed, cost, err := cheapestChange(t.Context(), model, row, wanted)
			if err != nil || predict(changed) != wanted || math.Abs(cost-least) > 1e-9 || math.Abs(distance(row, changed)-least) > 1e-9 {
				t.Fatalf("%v to %s: %v at %v, want a cost of %v (%v)", row, wanted, changed, cost, least, err)
			}
		}
	}
}
