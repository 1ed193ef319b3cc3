package lp_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"strings"

	"github.com/flowtree/flowtree/lp"
)

func Example() {
	m := &lp.Model{Sense: lp.Maximize}
	chairs := m.AddVar(lp.Variable{Name: "chairs", Upper: math.Inf(1), Objective: 30})
	tables := m.AddVar(lp.Variable{Name: "tables", Upper: 25, Objective: 50})
	wood := m.AddRow(lp.AtMost([]lp.Term{chairs.Times(1), tables.Times(3)}, 90).Named("wood"))
	m.AddRow(lp.AtMost(lp.Sum(chairs, tables), 50).Named("hours"))

	best, err := lp.Solve(context.Background(), m)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.0f from %.0f chairs\n", best.Status, best.Objective, best.Values[chairs])
	fmt.Printf("a unit of wood is worth %.0f\n", best.Duals[wood])
	// Output:
	// optimal: 1900 from 30 chairs
	// a unit of wood is worth 10
}

// Cutting planes: maximise 3x + 4y over the unit disc, adding a tangent wherever the optimum lies outside.
func ExampleSolver() {
	m := &lp.Model{Sense: lp.Maximize}
	x := m.AddVar(lp.Variable{Upper: 1, Objective: 3})
	y := m.AddVar(lp.Variable{Upper: 1, Objective: 4})

	solver, err := lp.Sparse(context.Background(), m)
	if err != nil {
		log.Fatal(err)
	}
	for {
		best, err := solver.Solve(context.Background(), lp.Limits{})
		if err != nil {
			log.Fatal(err)
		}
		a, b := best.Values[x], best.Values[y]
		radius := math.Hypot(a, b)
		if radius < 1+1e-6 {
			fmt.Printf("%.4f\n", best.Objective)
			break
		}
		if err := solver.AddRows(lp.AtMost([]lp.Term{x.Times(a), y.Times(b)}, radius)); err != nil {
			log.Fatal(err)
		}
	}
	// Output: 5.0000
}

func ExampleReadMPS() {
	file := strings.NewReader("ROWS\n N cost\n G need\nCOLUMNS\n x cost 2 needs 1\nENDATA\n")
	_, err := lp.ReadMPS(context.Background(), file, lp.ReadOptions{})
	fmt.Println(err)
	// Output: lp: line 5: malformed MPS: row "needs" is not declared
}

func ExampleModel_WriteMPS() {
	m := &lp.Model{Name: "pick"}
	a, b := m.AddBinary("a", 2), m.AddBinary("b", 3)
	m.AddRow(lp.Equal(lp.Sum(a, b), 1).Named("one"))
	if err := m.WriteMPS(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// NAME pick FREE
	// ROWS
	//  N OBJ
	//  E one
	// COLUMNS
	//  MARKER 'MARKER' 'INTORG'
	//  a OBJ 2
	//  a one 1
	//  b OBJ 3
	//  b one 1
	//  MARKER 'MARKER' 'INTEND'
	// RHS
	//  RHS one 1
	// BOUNDS
	//  UP BOUND a 1
	//  UP BOUND b 1
	// ENDATA
}
