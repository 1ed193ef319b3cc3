package tree

// simplify returns a copy of t without useless splits, and its score. A split
// is useless if one side is empty, or if both sides predict one class. The
// second kind stays where a rule needs it, as a forced root does.
func (p *Problem) simplify(t *Tree) (*Tree, Score, error) {
	t = withoutEmptySides(t, 1, p.route(t, nil))
	if merged := withoutTwinLeaves(t); merged.Splits() < t.Splits() {
		score, err := p.score(merged)
		if err != nil || score.Feasible() {
			return merged, score, err
		}
		// One merge may allow another that a rule stood against.
		for before := -1; before != t.Splits(); {
			before = t.Splits()
			if err := p.mergeWhereFeasible(t, t); err != nil {
				return nil, Score{}, err
			}
		}
	}
	score, err := p.score(t)
	return t, score, err
}

// withoutEmptySides copies the node with this number. sizes is by number too.
func withoutEmptySides(t *Tree, number int, sizes []int) *Tree {
	switch {
	case t.IsLeaf():
		return Leaf(t.Class)
	case sizes[2*number] == 0:
		return withoutEmptySides(t.Right, 2*number+1, sizes)
	case sizes[2*number+1] == 0:
		return withoutEmptySides(t.Left, 2*number, sizes)
	}
	return Split(t.Feature, withoutEmptySides(t.Left, 2*number, sizes), withoutEmptySides(t.Right, 2*number+1, sizes))
}

func hasTwinLeaves(t *Tree) bool {
	return !t.IsLeaf() && t.Left.IsLeaf() && t.Right.IsLeaf() && t.Left.Class == t.Right.Class
}

func withoutTwinLeaves(t *Tree) *Tree {
	if t.IsLeaf() {
		return Leaf(t.Class)
	}
	t = Split(t.Feature, withoutTwinLeaves(t.Left), withoutTwinLeaves(t.Right))
	if hasTwinLeaves(t) {
		return t.Left
	}
	return t
}

// mergeWhereFeasible merges the twin leaves below node, one pair at a time,
// whenever root is feasible afterwards.
func (p *Problem) mergeWhereFeasible(root, node *Tree) error {
	if node.IsLeaf() {
		return nil
	}
	for _, child := range []*Tree{node.Left, node.Right} {
		if err := p.mergeWhereFeasible(root, child); err != nil {
			return err
		}
	}
	if !hasTwinLeaves(node) {
		return nil
	}
	split := *node
	*node = *node.Left
	score, err := p.score(root)
	if err != nil || !score.Feasible() {
		*node = split
	}
	return err
}
