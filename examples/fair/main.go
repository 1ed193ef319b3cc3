// Fair learns who gets a loan, with and without a limit on how far the approval
// rates of two groups may differ, and measures both trees on new applicants.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/dataset"
)

type applicant struct {
	Group    string `flowtree:"group"`
	District string `flowtree:"district"`
	Income   int    `flowtree:"income"`
	Years    int    `flowtree:"years_in_job"`
	Approved bool   `flowtree:"approved"`
}

// applicants makes up past decisions that favoured the north, where most of
// group A lives. Leaving out the group's column does not remove that bias.
func applicants(seed uint64, count int) *dataset.Table {
	random := rand.New(rand.NewPCG(seed, 0))
	rows := make([]applicant, count)
	for i := range rows {
		a := applicant{Group: []string{"A", "B"}[i%2], District: "south", Income: 20 + 10*random.IntN(7), Years: random.IntN(6)}
		merit := float64(a.Income+6*a.Years) + 8*random.NormFloat64()
		if (a.Group == "A") == (random.IntN(5) > 0) {
			a.District, merit = "north", merit+22
		}
		a.Approved = merit > 76
		rows[i] = a
	}
	return must(dataset.FromStructs(rows))
}

func main() {
	ctx := context.Background()
	past, future := applicants(1, 1000), applicants(2, 10000)

	parity := flowtree.Fairness{Protected: "group", Criterion: flowtree.Parity, Limit: 0.02}
	blind := flowtree.Options{Target: "approved", Depth: 2, Ignore: []string{"group"}}
	fair := flowtree.Options{Target: "approved", Depth: 2, Fairness: []flowtree.Fairness{parity}}

	for _, options := range []flowtree.Options{blind, fair} {
		model := must(flowtree.Fit(ctx, past, options))
		fmt.Printf("%v\n%v\n", model, model.Result())
		fmt.Printf("approval rates differ by %.3f in training and by %.3f on new applicants, where the accuracy is %.3f\n\n",
			must(model.Disparity(past, parity)), must(model.Disparity(future, parity)), must(model.Evaluate(future)).Accuracy)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
