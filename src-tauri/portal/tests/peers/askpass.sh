#!/bin/sh
echo "$PASSWORD"
