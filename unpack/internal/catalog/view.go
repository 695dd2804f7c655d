package catalog

// A View lets the module's other packages past the rules of package fs. The
// descriptions that an unpack.FS gives of its files implement it.
type View interface {
	Catalog() *Catalog
	// ReadError words an error of [Node.ReadAt] as the FS does.
	ReadError(name string, err error) error
}

// Omitted tells of the entries that have no place in the tree.
type Omitted struct {
	Count   int
	Example string // one of their names
}

// Root returns the directory that holds all else.
func (c *Catalog) Root() *Node { return c.root }

// Omitted tells of the entries that have no place in the tree.
func (c *Catalog) Omitted() Omitted { return c.omitted }

func (c *Catalog) omit(name string) { c.omitted = Omitted{c.omitted.Count + 1, name} }
