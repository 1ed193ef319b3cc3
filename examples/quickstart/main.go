// Quickstart learns an optimal tree for the tic-tac-toe endgames, prints it, and
// predicts with it.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/flowtree/flowtree"
	"github.com/flowtree/flowtree/dataset"
)

func main() {
	table, err := dataset.Builtin("tic-tac-toe") // or dataset.ReadCSV
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	model, err := flowtree.Fit(ctx, table, flowtree.Options{Depth: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model)
	fmt.Println(model.Result())

	labels, err := model.Predict(table)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the first board is", labels[0])
}
