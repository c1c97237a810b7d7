install_data('modbusd.conf', install_dir: docdir / 'examples')
meson.add_install_script('../packaging/install-config', files('modbusd.conf'), config_path)
install_subdir('examples', install_dir: docdir)
install_subdir('meters', install_dir: pkgdatadir)
