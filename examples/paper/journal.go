package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/flowtree/flowtree/tree"
)

// instance names a fit. A journal line is used again only if all of it matches.
type instance struct {
	Set    string  `json:"set"`
	Sample int     `json:"sample"`
	Depth  int     `json:"depth"`
	Lambda float64 `json:"lambda"`
	Method string  `json:"method"`
	Refit  bool    `json:"refit"` // on the training and the validation rows
	Limit  string  `json:"limit"`
	Data   string  `json:"data"`
}

type fit struct {
	instance
	Status    tree.Status `json:"status"`
	Rows      int         `json:"rows"`
	Objective float64     `json:"objective"`
	Bound     float64     `json:"bound"`
	Splits    int         `json:"splits"`
	Nodes     int64       `json:"nodes"`
	Seconds   float64     `json:"seconds"`
	Accuracy  float64     `json:"accuracy"`
	HeldOut   float64     `json:"held_out"` // the accuracy on the validation rows, or for a refit the test rows
}

// tooLarge is the status of a fit whose model was refused. Its tree is the greedy one.
const tooLarge tree.Status = "too large"

// gap is the paper's, in percent. The objective is 0 only where the bound is.
func (f fit) gap() float64 {
	if f.Bound <= f.Objective {
		return 0
	}
	return 100 * (f.Bound - f.Objective) / f.Objective
}

// journal is the file of finished fits, one JSON object a line.
type journal struct {
	file *os.File
	fits map[instance]fit
}

// openJournal reads the fits so far. A last line that was cut short is dropped,
// so its fit is run again.
func openJournal(path string) (*journal, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	whole := data[:bytes.LastIndexByte(data, '\n')+1]
	j, number := &journal{fits: map[instance]fit{}}, 0
	for line := range bytes.Lines(whole) {
		var f fit
		number++
		if err := json.Unmarshal(line, &f); err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, number, err)
		}
		j.fits[f.instance] = f
	}
	if len(whole) < len(data) {
		if err := os.Truncate(path, int64(len(whole))); err != nil {
			return nil, err
		}
	}
	j.file, err = os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	return j, err
}

func (j *journal) add(f fit) error {
	j.fits[f.instance] = f
	return json.NewEncoder(j.file).Encode(f)
}
