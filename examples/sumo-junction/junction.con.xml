<connections>
  <connection from="west_in" to="east_out"/>
  <connection from="north_in" to="south_out"/>
</connections>
