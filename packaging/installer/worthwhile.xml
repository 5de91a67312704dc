<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-worthwhile">
    <comment>Worthwhile project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="worthwhile"/>
    <glob pattern="*.worthwhile"/>
  </mime-type>
</mime-info>
