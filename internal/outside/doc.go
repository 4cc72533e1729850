// Package outside holds the tests of what leaves the checkout: the installed
// command, the module as another one's dependency, and the Binder image's recipe.
package outside
