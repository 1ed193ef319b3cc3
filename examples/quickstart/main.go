// Quickstart learns an optimal tree for the tic-tac-toe endgames, prints it, and
// predicts with it.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/dataset"
)

func main() {
	table, err := dataset.Builtin("tic-tac-toe") // or dataset.ReadCSV
	if err != nil {
		log.Fatal(err)
	}
	model, err := flowtree.Fit(context.Background(), table, flowtree.Options{Depth: 3})
	if err != nil {
		log.Fatal(err)
	}
	labels, err := model.Predict(table)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v\n%v\nthe first board is %s\n", model, model.Result(), labels[0])
}
