package dataset

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestLexiconAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var l lexicon
	want := map[string]int{}
	for range 8 * indexedEntries {
		cell := strconv.FormatInt(random.Int64N(1<<20), 36)[1:] // at times empty
		entry, known := l.find([]byte(cell))
		if wanted, listed := want[cell]; known != listed || entry != wanted {
			t.Fatalf("%q is entry %d (%v), want %d (%v)", cell, entry, known, wanted, listed)
		}
		if !known {
			if entry = l.newEntry([]byte(cell)); len(want) < indexedEntries {
				l.index(entry)
				want[cell] = entry
			}
		}
	}
	if len(want) < indexedEntries {
		t.Errorf("only %d entries were indexed", len(want))
	}
}
