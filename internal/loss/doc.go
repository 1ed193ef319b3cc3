// Package loss says what a leaf costs, in the whole numbers that the searches compare, and
// how much precision is lost on the way there.
//
// The regret of a row for a class is its greatest reward less its reward for that class.
// The stake of a row is its greatest regret, and its gain for a class is its stake less
// its regret. The loss of a tree is the sum of the regrets of its predictions, and its
// cost is its loss plus the price of its splits. So the least cost is the greatest
// objective.
//
// A [Scale] turns regrets and the price into whole numbers. [Sharpen] first restates a
// problem whose rewards lie too far apart for that, and [Bands] does so for a list of trees.
//
// Under the other additive losses a leaf is fitted to its rows. The scale then has a [Loss],
// which says what a leaf costs from a few sums over its rows. Its [Form] is called once for
// a block of tests.
package loss
