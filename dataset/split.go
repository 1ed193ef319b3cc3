package dataset

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
)

// Split deals the rows 0 to rows-1 at random into a half for training and a
// quarter each for validation and testing. Each part is in rising order. The
// same seed gives the same parts on every platform.
func Split(rows int, seed uint64) (train, validation, test []int) {
	order := shuffled(min(max(rows, 0), MaxRows), seed)
	quarter := (len(order) + 1) / 4
	half := len(order) - 2*quarter
	train, validation, test = order[:half:half], order[half:half+quarter:half+quarter], order[half+quarter:]
	slices.Sort(train)
	slices.Sort(validation)
	slices.Sort(test)
	return train, validation, test
}

// A Fold parts the rows into those to fit on and those to score on.
type Fold struct {
	Train, Test []int // each in rising order
}

// Folds returns k stratified folds of the rows whose classes are given. Each
// row is tested in one fold. The test parts differ in size by at most one row,
// and so do their shares of each class.
func Folds(labels []int, k int, seed uint64) ([]Fold, error) {
	const mostIndices = 1 << 29
	if k < 2 || k > len(labels) {
		return nil, fmt.Errorf("%w: %d folds of %s: there have to be at least 2, and a row for each", ErrOption, k, counted(len(labels), "row"))
	}
	if int64(k)*int64(len(labels)) > mostIndices {
		return nil, fmt.Errorf("%w: %d folds of %d rows: folds times rows may be %d", ErrLimit, k, len(labels), mostIndices)
	}
	order := shuffled(len(labels), seed)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(labels[a], labels[b]) })
	foldOf := make([]int, len(labels))
	for i, row := range order {
		foldOf[row] = i % k
	}
	folds := make([]Fold, k)
	for f := range folds {
		fold := Fold{Train: make([]int, 0, len(labels)-len(labels)/k)}
		for row, tested := range foldOf {
			if tested == f {
				fold.Test = append(fold.Test, row)
			} else {
				fold.Train = append(fold.Train, row)
			}
		}
		folds[f] = fold
	}
	return folds, nil
}

func shuffled(n int, seed uint64) []int {
	return rand.New(rand.NewPCG(seed, 0)).Perm(n)
}
