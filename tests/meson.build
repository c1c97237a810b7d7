cmocka = dependency('cmocka', required: get_option('tests'))
libmodbus = dependency('libmodbus', required: get_option('tests'))

if cmocka.found() and libmodbus.found()
  subdir('unit')
  subdir('integration/support')
  subdir('bench')
endif

if get_option('fuzz')
  subdir('fuzz')
endif
