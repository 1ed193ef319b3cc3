// Command counterfactual fits a tree to made-up loan decisions, and then finds the
// cheapest change that gets a refused applicant approved. The tree becomes rows of
// a mixed-integer program, whose variables are the applicant's new values.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/flow"
	"github.com/flowtree/flowtree/lp"
)

// column lists the values that a column may take, and prices a change.
type column struct {
	name   string
	values []any
	cost   func(from, to any) float64
}

var columns = []column{
	{"income", []any{20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0}, perUnit(0.3)},
	{"debt", []any{0.0, 5.0, 10.0, 15.0, 20.0, 25.0}, perUnit(0.4)},
	{"home", []any{"rented", "shared", "owned"}, func(from, to any) float64 { return 5 }},
}

func perUnit(price float64) func(from, to any) float64 {
	return func(from, to any) float64 { return price * math.Abs(to.(float64)-from.(float64)) }
}

// fit learns the lender's rule from a decision on every possible applicant.
func fit(ctx context.Context) (*flowtree.Model, error) {
	var rows [][]any
	for _, income := range columns[0].values {
		for _, debt := range columns[1].values {
			for _, home := range columns[2].values {
				decision := "refused"
				if earns := income.(float64); earns >= 70 || earns >= 40 && (debt.(float64) <= 5 || home == "owned") {
					decision = "approved"
				}
				rows = append(rows, []any{income, debt, home, decision})
			}
		}
	}
	table, err := dataset.FromRows(rows, []string{"income", "debt", "home", "decision"})
	if err != nil {
		return nil, err
	}
	return flowtree.Fit(ctx, table, flowtree.Options{Depth: 4, Lambda: 0.1})
}

// cheapestChange returns the row nearest to row that model gives the wanted class,
// and its cost.
func cheapestChange(ctx context.Context, model *flowtree.Model, row map[string]any, wanted string) (map[string]any, float64, error) {
	class := slices.Index(model.Classes(), wanted)
	if class < 0 {
		return nil, 0, fmt.Errorf("there is no class %q", wanted)
	}
	var m bnb.Model
	features := make([]lp.Var, len(model.Tests()))
	takes := make([][]lp.Var, len(columns))
	for c, col := range columns {
		var err error
		if takes[c], err = addColumn(&m, col, row[col.name], model.Tests(), features); err != nil {
			return nil, 0, err
		}
	}
	predicts, err := flow.AddTree(&m, model.Tree(), features, len(model.Classes()))
	if err != nil {
		return nil, 0, err
	}
	m.AddRow(lp.Equal(lp.Sum(predicts[class]), 1))

	result, err := bnb.Solve(ctx, &m, bnb.Options{Threads: 1})
	if err != nil {
		return nil, 0, err
	}
	if result.Status != bnb.Optimal {
		return nil, 0, fmt.Errorf("no change to %q was proved cheapest: %v", wanted, result.Status)
	}
	changed := map[string]any{}
	for c, col := range columns {
		changed[col.name] = col.values[slices.IndexFunc(takes[c], func(v lp.Var) bool { return result.Values[v] == 1 })]
	}
	return changed, result.Objective, nil
}

// addColumn adds the choice of one value, and sets the features of the column's
// tests. A test passes if a value that passes it is chosen, so the tests agree with
// each other: no solution has an income above 65 and below 35.
func addColumn(m *bnb.Model, col column, now any, tests []dataset.Test, features []lp.Var) ([]lp.Var, error) {
	var takes []lp.Var
	for _, value := range col.values {
		cost := 0.0
		if value != now {
			cost = col.cost(now, value)
		}
		takes = append(takes, m.AddBinary("", cost))
	}
	m.AddChoice(0, takes...)
	for f, test := range tests {
		if test.Column != col.name {
			continue
		}
		features[f] = m.AddBinary(test.String(), 0)
		terms := []lp.Term{features[f].Times(-1)}
		for i, value := range col.values {
			passes, err := test.Eval(value)
			if err != nil {
				return nil, err
			}
			if passes {
				terms = append(terms, takes[i].Times(1))
			}
		}
		m.AddRow(lp.Equal(terms, 0))
	}
	return takes, nil
}

func main() {
	ctx := context.Background()
	model, err := fit(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, applicant := range []map[string]any{
		{"income": 30.0, "debt": 10.0, "home": "rented"},
		{"income": 40.0, "debt": 25.0, "home": "shared"},
		{"income": 60.0, "debt": 20.0, "home": "rented"},
	} {
		changed, cost, err := cheapestChange(ctx, model, applicant, "approved")
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v is approved at a cost of %.1f:\n", applicant, cost)
		for _, col := range columns {
			if changed[col.name] != applicant[col.name] {
				fmt.Printf("  %s from %v to %v\n", col.name, applicant[col.name], changed[col.name])
			}
		}
	}
}
