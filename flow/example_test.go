package flow_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/flow"
	"github.com/flowtree/flowtree/lp"
	"github.com/flowtree/flowtree/tree"
)

// exclusiveOr has the rows 00, 10, 01 and 11.
func exclusiveOr() *tree.Problem {
	x := dataset.NewBits(4, 2)
	x.Set(1, 0)
	x.Set(2, 1)
	x.Set(3, 0)
	x.Set(3, 1)
	return &tree.Problem{X: x, Labels: []int{0, 1, 1, 0}, Classes: 2, Depth: 2, Lambda: 0.1}
}

func Example() {
	ctx, problem := context.Background(), exclusiveOr()
	result, err := flow.Solve(ctx, problem, tree.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %d splits, objective %.1f\n", result.Status, result.Tree.Splits(), result.Objective)
	// Output: optimal: 3 splits, objective 3.3
}

func ExampleBuild() {
	ctx, problem := context.Background(), exclusiveOr()
	model, err := flow.Build(ctx, problem, flow.BuildOptions{})
	if err != nil {
		log.Fatal(err)
	}
	// Giving row 2 class 1 needs a permit, which costs more than the row earns.
	permit := model.MIP.AddBinary("permit", -2)
	model.MIP.AddRow(lp.AtMost(append(model.Predicts(2, 1, 1), permit.Times(-1)), 0))

	result, err := bnb.Solve(ctx, model.MIP, bnb.Options{})
	if err != nil {
		log.Fatal(err)
	}
	best, err := model.Tree(result.Values)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d splits, objective %.1f, permit %t\n", best.Splits(), result.Objective, result.Values[permit] == 1)
	// Output: 2 splits, objective 2.5, permit false
}

func ExampleAddTree() {
	// Class 1 takes feature 0, or else both of the others.
	fitted := tree.Split(0, tree.Split(1, tree.Leaf(0), tree.Split(2, tree.Leaf(0), tree.Leaf(1))), tree.Leaf(1))

	var m bnb.Model
	features := []lp.Var{m.AddBinary("a", 5), m.AddBinary("b", 1), m.AddBinary("c", 3)}
	predicts, err := flow.AddTree(&m, fitted, features, 2)
	if err != nil {
		log.Fatal(err)
	}
	m.AddRow(lp.Equal(lp.Sum(predicts[1]), 1))

	result, err := bnb.Solve(context.Background(), &m, bnb.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the cheapest row of class 1 costs %.0f\n", result.Objective)
	// Output: the cheapest row of class 1 costs 4
}
