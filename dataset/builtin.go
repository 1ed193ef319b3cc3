package dataset

import (
	"fmt"
	"strconv"
	"strings"
)

// BuiltinNames lists the tables that [Builtin] makes.
func BuiltinNames() []string {
	return []string{"tic-tac-toe", "balance-scale", "monk1", "monk2", "monk3"}
}

// Builtin generates a classic table from its rules. Every column is a
// Category, as in the published encodings, and the last one holds the class.
//
//   - tic-tac-toe: the 958 boards on which a game ends; has x, who began, won?
//   - balance-scale: 625 ways to load a scale; which way does it tip?
//   - monk1, monk2, monk3: 432 robots under each of the MONK's problems' rules,
//     without noise.
func Builtin(name string) (*Table, error) {
	switch name {
	case "tic-tac-toe":
		return ticTacToe()
	case "balance-scale":
		return balanceScale()
	case "monk1":
		return monk(func(a []int) bool { return a[0] == a[1] || a[4] == 0 })
	case "monk2":
		return monk(func(a []int) bool {
			first := 0
			for _, v := range a {
				first += 1 - min(v, 1)
			}
			return first == 2
		})
	case "monk3":
		return monk(func(a []int) bool { return a[4] == 2 && a[3] == 0 || a[4] != 3 && a[1] != 2 })
	}
	return nil, fmt.Errorf("%w: no built-in data %s; there are %s", ErrOption, quote(name), strings.Join(BuiltinNames(), ", "))
}

// enumerate makes a row of each combination of levels to which classOf, given
// their indices, assigns a class.
func enumerate(names []string, levels [][]string, classOf func([]int) string) (*Table, error) {
	cells := make([][]string, len(names))
	at := make([]int, len(levels))
	for carry := 0; carry >= 0; {
		if class := classOf(at); class != "" {
			for j, i := range at {
				cells[j] = append(cells[j], levels[j][i])
			}
			cells[len(at)] = append(cells[len(at)], class)
		}
		for carry = len(at) - 1; carry >= 0; carry-- {
			if at[carry] = (at[carry] + 1) % len(levels[carry]); at[carry] != 0 {
				break
			}
		}
	}
	columns := make([]*Column, len(names))
	for j, name := range names {
		columns[j] = CategoryColumn(name, cells[j])
	}
	return New(columns...)
}

func ticTacToe() (*Table, error) {
	const x, o = 0, 1
	var names []string
	var levels [][]string
	for _, row := range []string{"top", "middle", "bottom"} {
		for _, column := range []string{"left", "middle", "right"} {
			names, levels = append(names, row+"-"+column), append(levels, []string{"x", "o", "b"})
		}
	}
	lines := [][3]int{{0, 1, 2}, {3, 4, 5}, {6, 7, 8}, {0, 3, 6}, {1, 4, 7}, {2, 5, 8}, {0, 4, 8}, {2, 4, 6}}
	return enumerate(append(names, "class"), levels, func(board []int) string {
		var marks [3]int
		var won [3]bool
		for _, mark := range board {
			marks[mark]++
		}
		for _, l := range lines {
			if mark := board[l[0]]; mark == board[l[1]] && mark == board[l[2]] {
				won[mark] = true
			}
		}
		switch {
		case won[x] && !won[o] && marks[x] == marks[o]+1:
			return "positive"
		case won[o] && !won[x] && marks[x] == marks[o], !won[x] && !won[o] && marks[x] == 5 && marks[o] == 4:
			return "negative"
		}
		return ""
	})
}

func balanceScale() (*Table, error) {
	var steps []string
	for step := 1; step <= 5; step++ {
		steps = append(steps, strconv.Itoa(step))
	}
	names := []string{"left-weight", "left-distance", "right-weight", "right-distance", "class"}
	return enumerate(names, [][]string{steps, steps, steps, steps}, func(a []int) string {
		switch left, right := (a[0]+1)*(a[1]+1), (a[2]+1)*(a[3]+1); {
		case left > right:
			return "L"
		case left < right:
			return "R"
		}
		return "B"
	})
}

func monk(rule func([]int) bool) (*Table, error) {
	shapes, answers := []string{"round", "square", "octagon"}, []string{"yes", "no"}
	names := []string{"head_shape", "body_shape", "is_smiling", "holding", "jacket_color", "has_tie", "class"}
	levels := [][]string{shapes, shapes, answers, {"sword", "balloon", "flag"}, {"red", "yellow", "green", "blue"}, answers}
	return enumerate(names, levels, func(a []int) string {
		if rule(a) {
			return "1"
		}
		return "0"
	})
}
