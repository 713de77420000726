package main

import (
	"errors"
	"os"
	"path/filepath"
)

// replaceFile gives a file new contents all at once or not at all. It keeps the file's mode, and links to it.
func replaceFile(path string, data []byte) error {
	path = realPath(path)
	info, err := os.Stat(path)
	if err != nil {
		return fileError(err)
	}
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return fileError(err)
	}
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Chmod(info.Mode().Perm()), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temp.Name())
	}
	return fileError(err)
}

// createFile writes a file that must not exist yet, and leaves none behind if it fails.
func createFile(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fileError(err)
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return fileError(err)
}
