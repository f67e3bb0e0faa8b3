package node

import (
	"errors"
	"io/fs"

	"tollgate/internal/config"
)

// SecretFiles are the names of all that a start on the embedded database may write.
var SecretFiles = []string{SecretKeyFile, APIKeyFile, AdminTokenFile, AdminPasswordFile}

// ReadSecrets gives those that the data folder has, by name. The secret key is the one in force.
func ReadSecrets(c *config.Config) (map[string]string, error) {
	secrets := map[string]string{}
	for _, name := range SecretFiles {
		if value, err := secretFiles(c.DataDir).read(name); err == nil {
			secrets[name] = value
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	if c.SecretKey != "" {
		secrets[SecretKeyFile] = c.SecretKey
	}
	return secrets, nil
}

// WriteSecret puts one into the data folder.
func WriteSecret(c *config.Config, name, value string) error {
	return secretFiles(c.DataDir).write(name, value)
}
