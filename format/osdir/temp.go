package osdir

import "errors"

// Commit gives the file its name, or fails with [io/fs.ErrExist]. After that,
// only Commit and Replace, if it has failed, and Close may be called. But a
// regular file that is given the name that [Dir.CreateAs] got stays open.
func (t *Temp) Commit(name string) error {
	switch t.temp {
	case "":
		return t.link(name)
	case name:
		t.temp = ""
		return nil
	}
	return t.rename(name, false)
}

// Replace gives the file its name in one step, in place of whatever has it.
func (t *Temp) Replace(name string) error {
	if t.temp == "" {
		temp := TempName()
		if err := t.link(temp); err != nil {
			return err
		}
		t.temp = temp
	}
	return t.rename(name, true)
}

func (t *Temp) rename(name string, replace bool) error {
	if err := t.closeFile(); err != nil { // NFS reports a full disk here
		return err
	}
	err := t.dir.Rename(t.temp, name, replace)
	if err == nil {
		t.temp = ""
	}
	return err
}

// Close releases the file, and removes it if it has not got its name.
func (t *Temp) Close() error {
	err := t.closeFile()
	if t.temp != "" {
		err = errors.Join(err, t.dir.Remove(t.temp))
		t.temp = ""
	}
	return err
}
