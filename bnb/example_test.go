package bnb_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/lp"
)

func Example() {
	var m bnb.Model
	m.Sense = lp.Maximize
	tent, stove, lamp := m.AddBinary("tent", 10), m.AddBinary("stove", 7), m.AddBinary("lamp", 5)
	m.AddRow(lp.AtMost([]lp.Term{tent.Times(5), stove.Times(4), lamp.Times(3)}, 7))

	result, err := bnb.Solve(context.Background(), &m, bnb.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Objective, result.Values)
	// Output: optimal 12 [0 1 1]
}

// noNeighbours forbids setting two variables in a row to 1.
type noNeighbours struct{}

func (noNeighbours) Check(_ context.Context, _ *bnb.Node, values []float64) ([]lp.Row, error) {
	var rows []lp.Row
	for v := range lp.Var(len(values) - 1) {
		if values[v]+values[v+1] > 1 {
			rows = append(rows, lp.AtMost(lp.Sum(v, v+1), 1))
		}
	}
	return rows, nil
}

func ExampleLazyConstraints() {
	var m bnb.Model
	m.Sense = lp.Maximize
	for _, worth := range []float64{4, 9, 6, 1, 5} {
		m.AddBinary("", worth)
	}
	m.Lazy = append(m.Lazy, noNeighbours{})

	result, err := bnb.Solve(context.Background(), &m, bnb.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Objective, result.Values)
	// Output: optimal 15 [1 0 1 0 1]
}
